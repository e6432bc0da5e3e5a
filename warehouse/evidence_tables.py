"""The tables of what the tracks show, and of the decisions on it."""

from warehouse.schema import (
    ASSESSMENT,
    FLAG,
    FLIGHT_ID,
    LATITUDE,
    LEVEL,
    LONGITUDE,
    MONTH,
    REAL,
    TEXT,
    TIME,
    WHOLE,
    table,
)

_REVIEW = {
    "status": (TEXT, "unreviewed, cleared or error"),
    "counts": (FLAG, "Whether it is in the risk"),
    "note": (TEXT, "The review's note"),
    "review_file": (TEXT, "The review's path in the inbox"),
    "review_line": (WHOLE, "Its line in that file"),
}
_APPROACH = {
    "period": MONTH,
    "time": (TIME, "Of the least distance while within the vertical minimum, UTC"),
    "flight_a": FLIGHT_ID,
    "flight_b": (TEXT, "The other flight"),
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "flight_level": LEVEL,
    "miss_nm": (REAL, "Horizontal distance"),
    "vertical_ft": (REAL, "Difference of the reported altitudes, without its sign"),
}
_CALLSIGNS = {"callsign_a": (TEXT, "Of flight_a"), "callsign_b": (TEXT, "Of flight_b")}

MONTHLY = [
    table(
        "encounters",
        "Two flights within 5 NM and 700 ft at the assessed levels, or within wider minima if an "
        "assessment has them. Always searched for.",
        **_APPROACH,
        **_REVIEW,
        **_CALLSIGNS,
        first_time=(TIME, "From when they were within the minima, to 10 s"),
        last_time=(TIME, "Until when"),
        angle_deg=(REAL, "Between the two tracks, 0 to 180"),
        relative_speed_kt=(REAL, "Horizontal, over the minute around it"),
        passed=(FLAG, "Whether one went past the other"),
        in_gap=(FLAG, "Whether a track has no position for over two minutes there"),
    ),
    table(
        "encounters_ruled_out",
        "What looked like an encounter, and is not counted as one.",
        **_APPROACH,
        **_CALLSIGNS,
        reason=(TEXT, "A single false altitude, or one aircraft seen twice"),
    ),
    table(
        "departures",
        "Flights that left an assessed route, flew it the wrong way, or were kept out of its fit.",
        period=MONTH,
        assessment=ASSESSMENT,
        flight_id=FLIGHT_ID,
        route=(TEXT, "The route that it was on"),
        time=(TIME, "When it left the corridor, or began to fly it so, UTC"),
        duration_s=(REAL, "Time at the assessed levels, in the stretch, and within reach of it"),
        kind=(TEXT, "left-route, wrong-way, lost or excluded"),
        max_nm=(REAL, "Greatest distance from its route in that time"),
        **_REVIEW,
        callsign=(TEXT, "Of the flight"),
        flight_level=(WHOLE, "Level at the start"),
        overlap_s=(REAL, "Time within a wingspan of where the traffic that it met flies"),
        accidents=(REAL, "Accidents to be expected from it, if it was not cleared"),
        encounters=(WHOLE, "Encounters that it led to"),
    ),
]

REVIEWS = table(
    "reviews",
    "Every review in use, once.",
    period=MONTH,
    time=(TIME, "When the event was, UTC"),
    until=(TIME, "The end of the time that it covers, if given"),
    callsign=(TEXT, "The flight's callsign, address or id"),
    status=(TEXT, "cleared or error"),
    note=(TEXT, "As given"),
    file=(TEXT, "Path in the inbox"),
    line=(WHOLE, "Line in that file"),
)
