"""Number backends, error tracking, the dilogarithm, quadrature and Laurent series. No physics.

The types of arrays are here, and those of exact numbers in `exact`. As in NumPy, a scalar that comes out of an array
counts as one without axes.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[np.complexfloating]
"""The numbers of any backend, as the code outside it sees them: complex, and of some precision."""
Doubles: TypeAlias = NDArray[np.float64]
"""Moduli, errors and phases, in the shape of some numbers. On a batch's tape, `Rough` stands in for them."""
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
