"""The hazards that can be planted, apart from the rest so that the command line starts quickly."""

# Each with its usual share of the flights. One flight at least is given it.
HAZARDS = {
    "crossing": 0.003,
    "joining": 0.003,
    "wrong-way": 0.003,
    "overtaking": 0.003,
    "rare-tail": 1 / 3000,
    "near-miss": 0.0,
    "directs": 0.8,
    "wandering": 0.3,
}
