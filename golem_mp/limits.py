"""The sizes past which a request is refused at once."""

DIGITS = 10_000
CONSTANT_DIGITS = DIGITS + 1000
"""Of an irrational number that has to be one rational, such as a factor π."""
LEGS = 10
LOOP_LEGS = 6
"""Of a fermion loop with all its orderings."""
RANK = 12
ORDER = 6
DERIVATIVE = 40
"""Its order, and what is added to the powers of all propagators together."""
MONOMIALS = 30_000
EPSILON = 12
DIMENSION = 4 + 2 * RANK
PATH_POINTS = 1_000
PATH_DEGREE = 12
"""Of an entry of S in the parameter of a path or a series."""
SERIES_TERMS = 200
VALUES = 1_000_000
DECIMAL_EXPONENT = 10_000
NUMBER_CHARACTERS = 20_000
FORMULA_CHARACTERS = 16 * 2**20
LINE_BYTES = 16 * 2**20
THREADS = 1024
