"""The sizes past which a config is refused before anything is expanded."""

MAX_BYTES = 2**20
MAX_DEPTH = 20
MAX_CURVES = 1_000
MAX_POINTS = 1_000_000
MAX_SAMPLES = 10**11
MAX_SEED = 2**64 - 1
MAX_PANELS = 36
MAX_TABLE_BYTES = 10 * MAX_BYTES
MAX_TABLE_ROWS = 100_000
MAX_COMPARED = 10_000
