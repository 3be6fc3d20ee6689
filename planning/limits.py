"""The largest problems accepted. All lie well above real use, and are checked before any work."""

MAX_GRID_SIDE = 300
MAX_VERTIPORTS = 5_000
MAX_CAPACITY = 1_000_000
MAX_HORIZON = 2_000
MAX_FLEXIBILITY = 60
MAX_RATE = 10_000
MAX_HOURS = 8_784
MAX_REQUESTS = 2_000_000
MAX_MODEL_VARIABLES = 5_000_000
