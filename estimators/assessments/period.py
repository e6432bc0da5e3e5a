"""One period's measurements to its parameters, risks and findings."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import polars as pl

from estimators.assessments.airspace_vertical import assess_whole_airspace, describe_search
from estimators.assessments.data_coverage import general_findings, summarise
from estimators.assessments.data_flaws import (
    describe_altitudes,
    describe_dips,
    describe_false_positions,
    describe_sources,
)
from estimators.assessments.distance import assess_distance
from estimators.assessments.exposure import exposure_rows
from estimators.assessments.horizontal import assess_horizontal
from estimators.assessments.lateral import assess_lateral
from estimators.assessments.longitudinal import assess_longitudinal
from estimators.assessments.route_vertical import assess_vertical
from estimators.encounters.same_level import USUAL_MINIMA
from estimators.encounters.search import Search
from estimators.evidence.findings import describe_encounters, describe_reviews
from estimators.evidence.reviews import NEAR_DEPARTURE
from estimators.evidence.sightings import Sightings, gather_sightings
from estimators.parameters.observed import (
    Observed,
    describe_changes,
    describe_sparse,
    put_fleet,
    put_speed,
)
from estimators.parameters.worksheet import Findings, Worksheet, counted, put_vertical_overlap
from estimators.routes.calendar import Dated
from estimators.routes.deviations import deviation_profile
from estimators.routes.gate_lengths import with_lengths
from estimators.routes.histograms import Histograms
from estimators.routes.sample_legs import without_repeats
from estimators.statistics.uncertainty import Spread
from estimators.tracks.cleaning import OF_GNSS, SHARED
from estimators.tracks.sources import over_days
from estimators.tracks.traffic_counts import traffic_counts, traffic_density
from ingest.settings.airspace import (
    CONFIG_FILE,
    Config,
    Encounters,
    Entry,
    Lateral,
    Longitudinal,
    Vertical,
)
from models.parameters import FORMULA_INPUTS

OnRoutes = Lateral | Longitudinal | Vertical
Results = defaultdict[str, list[pl.DataFrame]]
# Assessments with more than this each have so many pairs that two would not fit in memory.
MAX_CROSSINGS_SIDE_BY_SIDE = 400_000


def assess_period(
    months: Sequence[str],
    measured: Mapping[str, pl.DataFrame],
    histograms: Iterable[Histograms],
    config: Config,
    stretches: Mapping[str, Dated],
    elsewhere: Callable[..., Results] | None = None,
) -> Results:
    """The rows of each result table. `measured` also has the flights, with their sizes.

    `elsewhere` calls a function with its arguments, and may do so in another process.
    """
    results: Results = defaultdict(list)
    in_period, flights = pl.col("period").is_in(months), measured["flights"]
    own = {n: rows.filter(in_period) if "period" in rows else rows for n, rows in measured.items()}
    for name in ("entries", "passages"):
        own[name] = own[name].join(flights, on="flight_id", how="left", maintain_order="left")
    own["sources"] = over_days(own["sources"])
    crossings, summary = without_repeats(measured["crossings"], flights), summarise(own["traffic"])
    results["periods"].append(summary)
    results["traffic_counts"].append(traffic_counts(own["entries"]))
    results["traffic_density"].append(traffic_density(own["density"]))
    search = Search.of(config)
    sightings = gather_sightings(months, {**measured, "crossings": crossings}, config, stretches)
    usual = sightings.encounters(USUAL_MINIMA)
    shared = {n: own[n] for n in ("passages", "filters", "profiles")} | {
        "extents": measured["passages"].select(
            "assessment", "passage", "route", "low_share", "high_share"
        ),
        "crossings": crossings,
        "departures": sightings.departures,
        "departure_pieces": sightings.pieces,
        "level_runs": sightings.level_runs,
        "lost": sightings.lost,
        "checkpoints": measured["checkpoints"],
        "cross_sections": measured["cross_sections"],
        "steps": measured["steps"],
    }
    # Each assessment's rows are copied only while it is worked on.
    places = {name: _places_by_assessment(rows) for name, rows in shared.items()}

    is_large = crossings.height > MAX_CROSSINGS_SIDE_BY_SIDE * len(config.assessments)

    def assessed(entry: Entry) -> Results:
        if isinstance(entry, Encounters) or (isinstance(entry, Vertical) and not entry.route):
            return _assess_airspace(entry, own, sightings, config).tables
        rows = {name: shared[name][places[name].get(entry.name, slice(0))] for name in shared}
        dated = stretches[entry.name]
        observed = Observed(
            dated=dated,
            months=tuple(months),
            hours=max(summary["hours_covered"][0], 1 / 60),
            passages=_marked(
                rows["passages"], rows["departures"], is_lateral=isinstance(entry, Lateral)
            ),
            histograms=histograms,
            filters=rows["filters"],
            nearby_crossings=pl.concat(
                with_lengths(own, extents, stretch)
                for stretch, (own, extents) in dated.split(rows["crossings"], rows["extents"])
            ),
            checkpoints=rows["checkpoints"],
            cross_sections=rows["cross_sections"],
            steps=rows["steps"],
            level_runs=rows["level_runs"],
            lost=rows["lost"],
            departures=rows["departures"],
            departure_pieces=rows["departure_pieces"],
            encounters=_of_flights(usual, rows["level_runs"], rows["departures"]),
        )
        if not elsewhere or is_large or rows["crossings"].height > MAX_CROSSINGS_SIDE_BY_SIDE:
            return _assess_stretch(entry, observed, rows["profiles"], config)
        numbers = np.sort(rows["passages"]["passage"].to_numpy())
        observed = replace(observed, histograms=Histograms.among(histograms, numbers))
        return elsewhere(_assess_stretch, entry, observed, rows["profiles"], config)

    # The fits are mostly Python, so in one process a third thread only waits for the other two.
    threads = config.compute.workers if elsewhere else min(config.compute.workers, 2)
    with ThreadPoolExecutor(1 if is_large else threads) as pool:
        for entry, tables in zip(
            config.assessments, pool.map(assessed, config.assessments), strict=True
        ):
            for table, frames in tables.items():
                results[table] += [f.with_columns(assessment=pl.lit(entry.name)) for f in frames]
    results["exposure"] = [f.with_columns(days=summary["days"][0]) for f in results["exposure"]]
    found = general_findings(months, own, config)
    _add_flaws(results, found, own, summary["positions_at_levels"][0], config)
    _add_sightings(
        results, found, sightings, search, own["searched"]["hours"].to_numpy().sum(), config
    )
    results["findings"].insert(0, pl.DataFrame(found.findings))
    return results


def _places_by_assessment(rows: pl.DataFrame) -> dict[str, pl.Series]:
    groups = rows.select("assessment").with_row_index().group_by("assessment").agg("index")
    return dict(zip(*groups, strict=True))


def _add_flaws(
    results: Results,
    found: Findings,
    own: Mapping[str, pl.DataFrame],
    positions: int,
    config: Config,
) -> None:
    spells, (low, high) = own["false_positions"], config.flight_levels
    spells = spells.sort("first_time", "identity", "reason").with_columns(
        at_levels=pl.col("altitude_ft").is_between(100 * low - 500, 100 * high + 500, "left"),
        interference=pl.col("reason").is_in(OF_GNSS),
    )
    # The other aircraft of a shared identity may be anywhere, and still garble one at the levels.
    relevant = pl.col("at_levels") | (pl.col("reason") == SHARED)
    describe_false_positions(found, spells.filter(relevant), positions)
    describe_sources(found, own["sources"])
    describe_dips(found, own["entries"])
    results["false_positions"], results["sources"] = [spells], [own["sources"]]
    if describe_altitudes(found, own["entries"]):
        caveat = " It also needs pressure altitudes, and those given do not look like them."
        results["risk"] = [f.with_columns(pl.col("condition") + caveat) for f in results["risk"]]


def _add_sightings(
    results: Results,
    found: Findings,
    sightings: Sightings,
    search: Search,
    hours: float,
    config: Config,
) -> None:
    """What concerns every assessment, whether or not one of them weighs it."""
    counting = sightings.encounters(USUAL_MINIMA).filter("counts")
    unweighed = counting.select("flight_a", "flight_b", "time")
    for weighed in results.pop("weighed_encounters", []):
        unweighed = unweighed.join(weighed, unweighed.columns, "anti")
    count = 0 if config.encounters else unweighed.height
    describe_encounters(found, sightings, search.widest, hours=hours, unweighed=count)
    describe_reviews(found, sightings)
    listed = sightings.of_search(search.widest)
    results["encounters"] = [listed.filter(pl.col("ruled_out").is_null())]
    results["encounters_ruled_out"] = [
        listed.drop_nulls("ruled_out").with_columns(reason="ruled_out")
    ]
    if counting.height:
        caveat = f" It does not cover the {counted(counting.height, 'encounter')} seen."
        results["risk"] = [f.with_columns(pl.col("condition") + caveat) for f in results["risk"]]


def _of_flights(encounters: pl.DataFrame, *tables: pl.DataFrame) -> pl.DataFrame:
    if encounters.is_empty():
        return encounters
    flights = pl.concat(rows["flight_id"] for rows in tables).implode()
    return encounters.filter(pl.col("flight_a").is_in(flights) | pl.col("flight_b").is_in(flights))


def _marked(passages: pl.DataFrame, departures: pl.DataFrame, *, is_lateral: bool) -> pl.DataFrame:
    """With whether each is part of a departure that strayed a spacing, or that was cleared."""
    if departures.is_empty() or not is_lateral:
        return passages.with_columns(departed=False, cleared=False)
    spans = departures.select("flight_id", "time", "followed_until", "strayed", "counts")
    marks = (
        passages.join(spans, "flight_id")
        .filter(
            pl.col("last_time") >= pl.col("time") - NEAR_DEPARTURE,
            pl.col("first_time") <= pl.col("followed_until"),
        )
        .group_by("passage")
        .agg(departed=pl.col("strayed").any(), cleared=~pl.col("counts").any())
    )
    marked = passages.join(marks, "passage", "left", maintain_order="left")
    return marked.with_columns(pl.col("departed", "cleared").fill_null(False))


def dimension_of(entry: Entry) -> str:
    return "horizontal" if isinstance(entry, Encounters) else type(entry).__name__.lower()


def assess(entry: OnRoutes, observed: Observed, config: Config) -> Worksheet:
    by_distance = isinstance(entry, Longitudinal) and entry.by_distance
    form = "longitudinal-distance" if by_distance else dimension_of(entry)
    sheet = _begin(form, entry, observed.passages, config)
    put_speed(sheet, observed)
    if isinstance(entry, Lateral):
        assess_lateral(sheet, entry, observed)
    elif isinstance(entry, Longitudinal):
        (assess_distance if by_distance else assess_longitudinal)(sheet, entry, observed)
    else:
        low, high = config.flight_levels
        assess_vertical(sheet, entry, observed, (low, high))
    if sheet.missing and observed.passages.is_empty() and observed.crossings.is_empty():
        # One cause, one message.
        low, high = config.flight_levels
        sheet.findings = []
        sheet.warn(
            "no-data",
            f"No flight flew along {observed.route_names} between FL{low} and FL{high}, so there "
            "is nothing to assess. Check that the data cover the route, and its fixes in "
            f"{config.routes}.",
        )
    describe_sparse(sheet, observed)
    describe_changes(sheet, observed)
    sheet.add("crossings", observed.crossings)
    lane = observed.stretch.lanes[0]
    place = {
        "routes": observed.routes,
        "gates": list(observed.stretch.gates),
        "length_nm": lane.end_nm - lane.start_nm,
        "corridor_nm": lane.corridor_nm,
    }
    flights, hours = observed.passages["flight_id"].n_unique(), observed.passages["hours"]
    return _finish(sheet, config.configured(entry), place, flights, hours.to_numpy().sum())


def _assess_stretch(
    entry: OnRoutes, observed: Observed, profiles: pl.DataFrame, config: Config
) -> Results:
    sheet = assess(entry, observed, config)
    for lane in observed.dated.lanes if observed.passages.height else ():
        sheet.add("deviation_profiles", deviation_profile(profiles, lane))
    return sheet.tables


def _assess_airspace(
    entry: Vertical | Encounters,
    own: Mapping[str, pl.DataFrame],
    sightings: Sightings,
    config: Config,
) -> Worksheet:
    tracked = own["traffic"].filter(pl.col("positions") > 0)["flight_id"].implode()
    flights = own["entries"].with_columns(tracked=pl.col("flight_id").is_in(tracked))
    count, hours = int(flights["tracked"].sum()), own["searched"]["hours"].to_numpy().sum()
    if isinstance(entry, Encounters):
        sheet = _begin("horizontal", entry, flights.filter("tracked"), config)
        assess_horizontal(sheet, sightings)
        sheet.handed_on["tracked_flight_hours"] = Spread.exact(hours)
        describe_search(sheet, own["searched"], flights.height - count)
    else:
        sheet = _begin("vertical-airspace", entry, flights.filter("tracked"), config)
        assess_whole_airspace(sheet, own, flights)
    return _finish(sheet, config.configured(entry), {"routes": [], "gates": []}, count, hours)


def _begin(form: str, entry: Entry, flown: pl.DataFrame, config: Config) -> Worksheet:
    sheet = Worksheet(form, config.configured(entry), CONFIG_FILE)
    put_fleet(sheet, flown)
    put_vertical_overlap(sheet, entry.vertical_error or config.vertical_error)
    if sheet.dimension == "vertical":
        sheet.condition = (
            f"Holds if aircraft at adjacent levels overlap no more often than "
            f"{sheet['pz_sz'].value:.2g}, which is not measured here. Flights at a wrong level "
            "are in the total."
        )
    return sheet


def _finish(
    sheet: Worksheet,
    configured: Mapping[str, float],
    place: Mapping[str, object],
    flights: int,
    flight_hours: float,
) -> Worksheet:
    if sheet.dimension != "horizontal":
        if not sheet.missing:
            sheet.check_configured()
            sheet.note_defaults(FORMULA_INPUTS[sheet.form])
        sheet.add("risk", [sheet.risk_row()])
    traffic = {"dimension": sheet.dimension, "flights": flights, "flight_hours": flight_hours}
    sheet.add("assessments", [traffic | dict(place)])
    sheet.add("parameters", sheet.parameter_rows())
    sheet.add("findings", sheet.findings)
    sheet.add(
        "exposure", exposure_rows(sheet, configured, flights=flights, flight_hours=flight_hours)
    )
    return sheet
