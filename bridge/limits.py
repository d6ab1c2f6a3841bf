"""Limits on input, far above real use, so that a mistake is refused before it costs time or memory."""

FILE_BYTES = 2**20
NESTING = 50
DIGITS = 20_000
CERTAIN_DIGITS = 1_000  # the largest value of `digits`
EXPONENT = 10_000
ORDER = 1_000
LAG = 10_000
DIMENSION = 150
STATES = 2_000  # dimension × order
COEFFICIENTS = 60_000
PARAMETERS = 5_000
SYMBOLS = 40
GROUPS = 1_000
PATTERN = 250_000  # the rows in its period
SKIPPED_ROWS = 10**7  # before a sample's `first_row`
SINE_PERIOD = 10**6  # its numerator, as a fraction
ANGLE = 1_000  # radians, inside cos or sin
FORMULA_LENGTH = 50_000
NAME_LENGTH = 100
TERMS = 10_000  # of one coefficient, multiplied out
DEGREE = 200  # of one coefficient in its symbols
TERM_PRODUCTS = 10**9  # in inverting or multiplying matrices with symbols
ENTRY_TERMS = 200_000  # of any expression on the way

# The exact information of a sample, whose cost grows as the cube of a unit's observed values.
SAMPLE_VALUES = 400  # observed in one unit
SAMPLE_VALUES_WITH_SYMBOLS = 12
SAMPLE_VALUES_IN_ANY_SCRIPT = 250  # and rows
SAMPLE_VALUES_IN_SCRIPT = {"octave": 24}
SAMPLE_ROWS = 1_000
SAMPLE_GROUPS = 50
SAMPLE_PARAMETERS = 60
SAMPLE_LAGS = 60  # the longest of each equation, summed
