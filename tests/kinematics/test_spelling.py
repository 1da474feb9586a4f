from fractions import Fraction

import numpy as np

from golem_mp.kinematics.batch.generic import spelling_offsets


def test_offsets_are_those_of_the_shortest_spelling():
    rng = np.random.default_rng(0)
    random = rng.normal(size=20_000) * 10.0 ** rng.integers(-9, 18, 20_000)
    short = [float(f"{x:.{n % 17}e}") for n, x in enumerate(random[:5000])]
    edges = [
        np.nextafter(x, to) for x in (*2.0 ** np.arange(-25, 55), *10.0 ** np.arange(-8, 17)) for to in (0, x, 1e99)
    ]
    doubles = np.array([0, *random, *short, *edges, *(np.arange(4000) / 4 + 2.0**48)])
    for x, offset in zip(doubles.tolist(), spelling_offsets(doubles).tolist(), strict=True):
        assert abs(Fraction(x) + Fraction(offset) - Fraction(repr(x))) <= abs(Fraction(x)) / 2**104
