"""The sizes past which a request is refused at once."""

DIGITS = 10_000
LEGS = 10
RANK = 12
DIMENSION = 4 + 2 * RANK
VALUES = 1_000_000
DECIMAL_EXPONENT = 10_000
NUMBER_CHARACTERS = 20_000
LINE_BYTES = 16 * 2**20
