"""Where flights that were established on a route leave it, and for how long."""

import numpy as np

from estimators.arrays import Columns, Flags, Ints, chosen, group_edges
from estimators.routes.matching import Matched
from estimators.routes.stretches import MIN_RUN_NM
from estimators.tracks.geodesy import Centreline
from estimators.tracks.trajectories import Tracks

# A track that begins this near the centre line, at an end of the route, has come in by that end.
ENTERING_NM = 1.0


def find_exits(tracks: Tracks, m: Matched, line: Centreline, limit_nm: float) -> Columns:
    """For each exit, the tracks' `first_row` before it and `last_row` before the flight is back."""
    outside = np.abs(m.cross_nm) > limit_nm
    beyond = np.flatnonzero(outside)
    outside[beyond] = np.abs(m.cross_nm[beyond]) > limit_nm + line.corner_cut_nm(m.along_nm[beyond])
    if not outside.any():
        return dict.fromkeys(["flight", "first_row", "last_row", "heading"], beyond[:0])
    established = _established(tracks, m, line, outside)
    # Of the rows on the route and those outside it, an exit is where the one follows the other.
    marked = np.flatnonzero(outside | (established != 0))
    before, after = marked[:-1], marked[1:]
    leaves = ~outside[before] & outside[after] & (m.flight[before] == m.flight[after])
    # A flight that its file puts on the route is on it from the start, wherever it is.
    never_there = np.flatnonzero(outside[m.first] & m.labelled[m.first])
    at = np.append(after[leaves], m.first[never_there])
    exits = {
        "flight": m.flight[at],
        "first_row": np.append(m.rows[after[leaves]] - 1, m.rows[m.first[never_there]]),
        "last_row": _rows_of_return(tracks, m, np.flatnonzero(established), at),
        "heading": np.append(established[before[leaves]], m.direction[never_there]),
    }
    return chosen(exits, exits["last_row"] > exits["first_row"])


def _established(tracks: Tracks, m: Matched, line: Centreline, outside: Flags) -> Ints:
    """The direction in which each row is flying the route, or 0."""
    may_be = ~outside & ~m.labelled_elsewhere & tracks.in_band[m.rows]
    course = m.course * may_be
    first, last = group_edges(m.flight, course)
    long_enough = course[first] * (m.along_nm[last] - m.along_nm[first]) >= MIN_RUN_NM
    established = np.repeat(course[first] * long_enough, last - first + 1).astype(np.int64)
    start = group_edges(m.flight)[0]
    start = start[(m.rows[start] == tracks.first_row[m.flight[start]]) & may_be[start]]
    start = start[np.abs(m.cross_nm[start]) <= ENTERING_NM]
    for end_nm, heading in ((0, 1), (line.length_nm, -1)):
        entering = start[np.abs(m.along_nm[start] - end_nm) <= MIN_RUN_NM]
        established[entering[established[entering] == 0]] = heading
    return established


def _rows_of_return(tracks: Tracks, m: Matched, on_route: Ints, exits: Ints) -> Ints:
    """The next row on the route, or else the flight's last."""
    if not len(on_route):
        return tracks.last_row[m.flight[exits]]
    back = on_route[np.searchsorted(on_route, exits).clip(max=len(on_route) - 1)]
    returns = (back > exits) & (m.flight[back] == m.flight[exits])
    return np.where(returns, m.rows[back], tracks.last_row[m.flight[exits]])
