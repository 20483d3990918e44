"""Limits on input. They lie well above real use, and keep any refusal within seconds."""

MAX_FILE_BYTES = 100_000
MAX_EXPRESSION_LENGTH = 10_000  # characters
MAX_NAME_LENGTH = 100
MAX_NESTING = 100  # levels of operations, with the definitions written out
MAX_OPERATIONS = 50_000  # in a whole problem, with definitions and derivatives written out
MAX_FACTORS = 50  # in one product, whose derivative has the square of this
MAX_ORDER = 16  # of a derivative
MAX_TIME_ORDER = 2
MAX_EIGENVALUES = 100
MAX_UNKNOWNS = 32
MAX_ENTRIES = 200  # under one key: parameters, definitions, measures and so on

MAX_DEGREE_INTERVAL = 2048
MAX_DEGREE_PLANAR = 256
MAX_EFFORT = 1000
MAX_SOLUTIONS = 100_000
MIN_TOLERANCE = 1e-15  # a few units of rounding

MAX_GRID_POINTS = 10_000_000
MAX_AXES = 16
