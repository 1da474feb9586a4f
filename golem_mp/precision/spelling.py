"""How far the shortest decimal spelling of a double lies from the double, for whole arrays."""

import numpy as np
from gmpy2 import mpfr

from golem_mp.precision.backends.pairs import Pair
from golem_mp.precision.backends.protocol import Sizes
from golem_mp.precision.binary import private_context

_POWERS = np.array([float(10**n) for n in range(23)])
"""Those that doubles hold exactly."""
_DOUBT = 1e-6


def spelling_offsets(doubles: Sizes) -> Sizes:
    """The shortest spelling is the nearest decimal of 15, 16 or 17 digits, whichever first reads back the same."""
    with np.errstate(all="ignore"):
        moduli = np.abs(doubles)
        decades = np.floor(np.log10(moduli))
        half_gap = np.spacing(moduli) / 2
        # Powers of two have a narrower gap below.
        is_plain = (decades >= -6) & (decades <= 14) & (np.frexp(moduli)[0] != 0.5)
        offsets = np.full(len(doubles), np.nan)
        for digits in (17, 16, 15):
            power = _POWERS[np.where(is_plain, digits - 1 - decades, 0).astype(int)]
            scaled = Pair.of(doubles) * power
            excess = (scaled.high - np.rint(scaled.high)) + scaled.low
            excess -= np.rint(excess)
            reach = np.abs(excess) / (half_gap * power)
            is_plain &= (np.abs(reach - 1) > _DOUBT) & (np.abs(excess) < 0.5 - _DOUBT)
            is_plain &= np.abs(np.abs(scaled.high) / 10.0**digits - 0.55) < 0.45 - _DOUBT
            offsets = np.where(reach < 1, -excess / power, offsets)
    rest = np.flatnonzero(~is_plain | np.isnan(offsets))
    distinct, places = np.unique(doubles[rest], return_inverse=True)
    with private_context(128):
        offsets[rest] = np.array([float(mpfr(repr(x)) - x) for x in distinct.tolist()])[places]
    return offsets
