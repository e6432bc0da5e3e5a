"""The faults of surveillance data that no single row shows.

Only what an aircraft cannot have done is removed. A real excursion is smooth, however far it goes,
and it is the tail that the risk depends on.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from estimators.arrays import Ints, group_edges
from estimators.tracks import false_runs, spikes
from estimators.tracks.ghosts import ghosts, is_named
from estimators.tracks.holes import CUT_OUT, KEPT, SPELLS, holes, spells_of
from estimators.tracks.motion import Reports, aside_nm, miss_nm, widest_turn_nm
from estimators.tracks.shared_identities import other_aircraft

DUPLICATE = "another position has the same time"
FROZEN, SPIKE = "position repeated under a later time", "lone position spike"
GHOST = "copy of another aircraft's track"
TOO_SLOW = "too slow to fly at that height"
DISPLACED = "jumped away from the track"
FALSE_ALTITUDES = "run of false altitudes"
SHARED, UNEXPLAINED = "identity of two aircraft at once", "jump with no telling which side is true"
# What jamming and spoofing do to a track.
OF_GNSS = (TOO_SLOW, DISPLACED, UNEXPLAINED)
NO_IDENTITY, DISPUTED = "id of several aircraft, set aside", "sources disagree"
UNSORTED = "identity of many aircraft, with nothing to tell them apart"
SUPERSEDED = "a better source has the aircraft"
# A track with no sharper kink than this is not looked at further.
KINK_NM = 0.2

Tests = Mapping[str, Callable[[Reports], Ints]]
_OF_ALL: Tests = {DUPLICATE: spikes.duplicates}
_OF_EACH_AIRCRAFT: Tests = {
    FROZEN: spikes.frozen,
    "altitude of 0 in cruise": spikes.zero_altitudes,
    TOO_SLOW: false_runs.too_slow,
    "lone altitude spike": spikes.altitude_spikes,
    SPIKE: spikes.position_spikes,
    DISPLACED: false_runs.displaced,
    FALSE_ALTITUDES: false_runs.false_altitudes,
}


@dataclass(frozen=True)
class Faults:
    # The rows to remove, by reason.
    removed: dict[str, Ints]
    # Each spell of false positions, by its first `row`, with its `treatment`.
    spells: pl.DataFrame
    # Rows that follow a hole over which no straight line can be drawn.
    cuts: Ints


def find_faults(reports: Reports, names: pl.DataFrame, order: Ints) -> Faults:
    """`names` has the callsign and the address of each report, at its place in `order`."""
    removed: dict[str, Ints] = {}
    rows, reports = _without(_OF_ALL, np.arange(len(reports)), reports, removed)
    suspects = reports.tracks_of(_suspect_rows(reports))
    faults = Faults(removed, SPELLS.to_frame(), rows[:0])
    if len(suspects):
        own = rows[suspects]
        faults = _of_suspects(reports[suspects], own, names["callsign"], order, removed)
    named = names.select(is_named()).to_series()
    if named.any() and not named.all():
        kept = ~np.isin(rows, np.concatenate([rows[:0], *removed.values()]))
        rows, reports = rows[kept], reports[kept]
        if len(found := ghosts(reports, named.to_numpy()[order[rows]])):
            removed[GHOST] = rows[found]
            copies = _numbered(spells_of(reports, found, GHOST, CUT_OUT), rows)
            faults = replace(faults, spells=pl.concat([faults.spells, copies]))
    return faults


def _suspect_rows(r: Reports) -> Ints:
    """One pass over the day, which spares the tracks that are sound all the tests."""
    if len(r) < 2:
        return np.arange(0)
    off_nm = miss_nm(r[:-2], r[1:-1], r[2:])
    kinks = np.flatnonzero(off_nm > KINK_NM) + 1
    kinks = kinks[(r.identity[kinks - 1] == r.identity[kinks + 1])]
    # Late time stamps put small kinks along most real tracks, and no test takes those for faults.
    across_nm = np.abs(aside_nm(r[kinks - 1], r[kinks], r[kinks + 1])[0])
    kink_nm = np.where(off_nm[kinks - 1] > spikes.SPIKE_NM / 1.1, off_nm[kinks - 1], across_nm)
    kinks = kinks[kink_nm > KINK_NM + widest_turn_nm(r, kinks) / 2]

    before, after = r[:-1], r[1:]
    odd = (before.latitude == after.latitude) & (before.longitude == after.longitude)
    odd |= (before.altitude_ft == 0) | (after.altitude_ft == 0) | ~before.reaches(after)
    steps = np.append(np.flatnonzero(odd & (before.identity == after.identity)), r.steep_steps())
    return np.concatenate([kinks, steps, false_runs.slow_suspects(r)])


def _of_suspects(
    r: Reports, rows: Ints, callsigns: pl.Series, order: Ints, removed: dict[str, Ints]
) -> Faults:
    at_once = np.zeros(len(r), dtype=bool)
    if len(own := r.tracks_of(np.flatnonzero(false_runs.far_jumps(r)))):
        number, at_once[own] = other_aircraft(r[own], callsigns[order[rows[own]]])
        identity = r.identity.copy()
        identity[own[number > 0]] = r.identity.max() + number[number > 0]
        apart = np.argsort(identity, kind="stable")
        r, rows, at_once = replace(r, identity=identity)[apart], rows[apart], at_once[apart]
    found: dict[str, Ints] = {}
    kept, left = _without(_OF_EACH_AIRCRAFT, np.arange(len(r)), r, found)
    _join_held_jumps(found)
    removed |= {reason: rows[at] for reason, at in found.items()}
    lasting = {why: found[why] for why in (TOO_SLOW, DISPLACED, FALSE_ALTITUDES) if why in found}
    spells, cuts = holes(r, kept, lasting)
    spells = pl.concat(
        [
            spells,
            spells_of(r, np.flatnonzero(at_once), SHARED, KEPT),
            spells_of(r, kept[false_runs.unexplained_jumps(left)], UNEXPLAINED, KEPT),
        ]
    )
    return Faults(removed, _numbered(spells, rows), rows[cuts])


def _join_held_jumps(found: dict[str, Ints]) -> None:
    """A false position that is repeated is one spell, as when a spoofer holds a receiver still."""
    frozen, spiked, displaced = (found.get(n, np.arange(0)) for n in (FROZEN, SPIKE, DISPLACED))
    first, last = group_edges(frozen - np.arange(len(frozen)))
    origins = np.repeat(frozen[first] - 1, last - first + 1)
    if (is_false := np.isin(origins, np.append(spiked, displaced))).any():
        held = np.union1d(frozen[is_false], origins[is_false])
        found[DISPLACED] = np.union1d(displaced, held)
        for reason in found.keys() & {FROZEN, SPIKE}:
            found[reason] = np.setdiff1d(found[reason], held)


def _numbered(spells: pl.DataFrame, rows: Ints) -> pl.DataFrame:
    return spells.with_columns(row=rows[spells["row"].to_numpy()])


def _without(
    tests: Tests, rows: Ints, reports: Reports, found: dict[str, Ints]
) -> tuple[Ints, Reports]:
    for reason, test in tests.items():
        if len(rows) > 1 and len(false := test(reports)):
            found[reason] = rows[false]
            kept = np.ones(len(rows), dtype=bool)
            kept[false] = False
            rows, reports = rows[kept], reports[kept]
    return rows, reports
