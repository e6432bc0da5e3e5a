"""The tables of positions, flights, crossings and pairs."""

from warehouse.schema import (
    ALTITUDE,
    ASSESSMENT,
    FLAG,
    FLIGHT_ID,
    GATE,
    HEADING,
    LATITUDE,
    LEVEL,
    LONGITUDE,
    MONTH,
    PERIOD,
    REAL,
    ROUTE,
    TEXT,
    TIME,
    UTC,
    WHOLE,
    table,
)

CROSS = (REAL, "Distance from the centre line, positive to the pilot's right")

# Tables that a month's assessment fills. Pooled periods leave them to their months.
MONTHLY = [
    table(
        "route_flights",
        "Each passage of a flight along an assessed stretch.",
        period=MONTH,
        assessment=ASSESSMENT,
        route=ROUTE,
        flight_id=FLIGHT_ID,
        direction=HEADING,
        first_time=(TIME, "First position in the stretch, UTC"),
        last_time=(TIME, "Last position in the stretch, UTC"),
        distance_nm=(REAL, "Distance flown along it"),
        hours=(REAL, "Time flown in it"),
        median_nm=(REAL, "Median distance from the centre line"),
        offset_nm=(REAL, "Median of that distance with its sign, positive to the pilot's right"),
        max_nm=(REAL, "Greatest distance, outside turns"),
        in_fit=(FLAG, "Whether the deviation fit uses the flight"),
    ),
    table(
        "crossings",
        "Each flight at each gate.",
        period=MONTH,
        assessment=ASSESSMENT,
        gate=GATE,
        route=ROUTE,
        flight_id=FLIGHT_ID,
        time=(TIME, "Interpolated, UTC"),
        flight_level=LEVEL,
        direction=HEADING,
        speed_kt=(REAL, "Ground speed"),
        cross_nm=CROSS,
        extrapolated=(FLAG, "Whether the flight's positions stop just short of the gate"),
        sampled=(FLAG, "Whether it comes from a traffic sample, and not from positions"),
    ),
    table(
        "proximate_pairs",
        "Two flights on the two routes, at one level and gate, within the window. "
        "One row for each unordered pair and gate.",
        period=MONTH,
        assessment=ASSESSMENT,
        gate=GATE,
        flight_a=(TEXT, "The flight on the first route"),
        flight_b=(TEXT, "The flight on the second route"),
        direction=(TEXT, "same or opposite"),
        gap_s=(REAL, "Time between their crossings"),
        time=(TIME, "The earlier crossing, UTC, which decides the period"),
        flight_level=LEVEL,
        speed_difference_kt=(REAL, "Difference of their ground speeds, without its sign"),
        weight=(REAL, 'What the pair counts for: 1, or less under levels = "shared"'),
    ),
    table(
        "in_trail_pairs",
        "Consecutive flights on one route, direction and level, up to 120 minutes apart.",
        period=MONTH,
        assessment=ASSESSMENT,
        leader=(TEXT, "The flight in front"),
        follower=(TEXT, "The flight behind"),
        initial_minutes=(REAL, "Separation where the pair forms"),
        planned_minutes=(REAL, "Separation planned at the exit gate"),
        planned_from=(TEXT, "estimates, entry speeds, or initial separation as a stand-in"),
        actual_minutes=(REAL, "Separation at the exit gate. NULL unless both got there"),
        loss_minutes=(REAL, "The plan, or the minimum if more, less the separation at one level"),
        time=(TIME, "When the leader is where the pair forms, UTC, which decides the period"),
        flight_level=(WHOLE, "Level there"),
        direction=HEADING,
        same_level_at_exit=(FLAG, "Whether they still shared a level"),
        formed_nm=(REAL, "Where the pair forms, from the entry of the stretch"),
        least_minutes=(REAL, "Least separation at one level; below 0 after an overtake"),
        share_of_stretch=(REAL, "From where it forms to where it is last at one level"),
        fitted_loss_minutes=(REAL, "The loss over a whole stretch. NULL if it is not fitted"),
    ),
]

FLIGHTS = table(
    "flights",
    "One identity's positions, up to a long gap or an impossible jump; or a flight that only a "
    "traffic sample has.",
    flight_id=FLIGHT_ID,
    callsign=(TEXT, "The first one reported"),
    icao24=(TEXT, "Mode S address, lower case"),
    aircraft_type=(TEXT, "ICAO type designator"),
    first_time=(TIME, "First position, UTC"),
    last_time=(TIME, "Last position, UTC"),
    positions=(WHOLE, "Number of positions"),
)

POSITIONS = table(
    "positions",
    "Every position in use, once, at any level.",
    period=MONTH,
    flight_id=FLIGHT_ID,
    time=UTC,
    latitude=LATITUDE,
    longitude=LONGITUDE,
    altitude_ft=ALTITUDE,
    groundspeed_kt=(REAL, "As reported"),
)

REMOVED = table(
    "removed_positions",
    "Rows that were kept in reading, and that cleaning then took out of positions.",
    period=MONTH,
    identity=(TEXT, "Flight id, address, callsign or track number"),
    time=UTC,
    latitude=LATITUDE,
    longitude=LONGITUDE,
    altitude_ft=ALTITUDE,
    reason=(TEXT, "Why it was taken out"),
)

DEVIATIONS = table(
    "deviations",
    "The positions of flights on an assessed route, inside its corridor, over its whole length.",
    period=MONTH,
    route=ROUTE,
    flight_id=FLIGHT_ID,
    time=UTC,
    latitude=LATITUDE,
    longitude=LONGITUDE,
    along_nm=(REAL, "Distance from the route's first fix"),
    cross_nm=CROSS,
    altitude_ft=ALTITUDE,
    in_turn=(FLAG, "Whether the position is in a fly-by turn, and so not fitted"),
)

PASSINGS = table(
    "passings",
    "Closest approaches within 5 NM at adjacent levels, if a whole airspace is assessed.",
    period=MONTH,
    time=UTC,
    flight_a=(TEXT, "The lower flight"),
    flight_b=(TEXT, "The upper flight"),
    flight_level=(WHOLE, "Level of the lower flight, to the nearest 1,000 ft"),
    latitude=LATITUDE,
    longitude=LONGITUDE,
    angle_deg=(REAL, "Between the two tracks, 0 to 180"),
    direction=(TEXT, "same (under 45°), crossing, or opposite (over 135°)"),
    miss_nm=(REAL, "Horizontal distance"),
    vertical_ft=(REAL, "Difference of the reported altitudes"),
    relative_speed_kt=(REAL, "Horizontal, over the minute around it"),
)

ROUTES = table(
    "routes",
    "The fixes of each route.",
    route=ROUTE,
    position=(WHOLE, "Order of the fix, from 1"),
    fix=(TEXT, "Name of the fix"),
    latitude=LATITUDE,
    longitude=LONGITUDE,
    along_nm=(REAL, "Distance from the route's first fix"),
)

COUNTS = table(
    "traffic_counts",
    "Flights at the assessed levels, on a route or not, counted as they reach those levels.",
    period=PERIOD,
    split=(TEXT, "day, hour, level, direction or type"),
    value=(TEXT, "The UTC day or hour, the level halfway, the compass point, or the aircraft type"),
    flights=(WHOLE, "Number of flights"),
)

DENSITY = table(
    "traffic_density",
    "Flying time at the assessed levels, on a grid.",
    period=PERIOD,
    latitude=(REAL, "Middle of a cell, degrees north"),
    longitude=(REAL, "Middle of the cell, degrees east"),
    size_deg=(REAL, "Its size each way"),
    hours=(REAL, "Flying time in it"),
)
