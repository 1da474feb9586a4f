"""Does quadrature claim only true digits? python -m validation.quadrature [--points N] [--seed S]

Seeded massless triangles and boxes, of every pattern and region, half of them near det G = 0, are integrated in
several ways and compared with the reduction at 50 digits.
"""

import argparse
import random
import statistics
import sys
import warnings
from collections import defaultdict
from fractions import Fraction
from math import isqrt

import mpmath

import golem_mp as gm
from validation.references import to_mpc


def draw(rng: random.Random) -> list[Fraction]:
    def number():
        return Fraction(rng.choice([-1, 1]) * rng.randint(1, 999), 97) * Fraction(10) ** rng.choice([0] * 6 + [-2, -7])

    legs = rng.choice([3, 4, 4])
    squares = [number() * (rng.random() < 0.7) for _ in range(legs)] + [number() for _ in range(2 * legs - 6)]
    if rng.random() < 0.5:
        # det G is quadratic in the last invariant.
        below, constant, above = (_det_g([*squares[:-1], x]) for x in (-1, 0, 1))
        a, b = (above + below) / 2 - constant, (above - below) / 2
        if a and b * b >= 4 * a * constant:
            root = Fraction(isqrt(int((b * b - 4 * a * constant) * 10**100)), 10**50)
            zero = ((rng.choice([-1, 1]) * root - b) / (2 * a)).limit_denominator(10**25)
            squares[-1] = zero * (1 + Fraction(7, 10 ** rng.randint(1, 20)))
    return squares


def _det_g(squares: list) -> Fraction:
    if len(squares) == 3:
        a, b, c = squares
        return Fraction(4 * a * c - (a + c - b) ** 2)
    p10, p21, p32, p30, p20, p31 = squares
    x, y, z = p10 + p20 - p21, p10 + p30 - p31, p20 + p30 - p32
    return Fraction(4 * p10 * p20 * p30 + x * y * z - p10 * z * z - p20 * y * y - p30 * x * x)


def modes(rng: random.Random) -> dict[str, dict]:
    fixed = {"backend": "float64", "escalate": False}
    options = {"`float64`, fixed, reduce": fixed | {"method": "reduce"}, "`float64`, fixed, auto": fixed}
    for kind in (gm.DoubleExponential, gm.GaussKronrod):
        for title, digits, settings in (
            ("20 digits", 20, {"integrator": kind()}),
            ("tolerance 10⁻² to 10⁻¹⁰", 1, {"integrator": kind(), "tolerance": 10.0 ** -rng.randint(2, 10)}),
            ("at most 10 to 200 nodes", 1, {"integrator": kind(limit=rng.randint(10, 200))}),
        ):
            options[f"{kind.__name__}, {title}"] = {
                "digits": digits,
                "method": "quadrature",
                "quadrature": gm.Quadrature(**settings),
            }
    return options


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", gm.PrecisionWarning)
    mpmath.mp.dps = 70
    claims, overclaims = defaultdict(list), defaultdict(int)
    for number in range(options.points):
        rng = random.Random(f"{options.seed}-{number}")
        squares = draw(rng)
        loop = gm.Loop.from_invariants(squares, mu2=3)
        rank = rng.randint(0, loop.legs)
        try:
            truths = loop.form_factors(rank, digits=50, method="reduce")
        except gm.SingularError:
            continue
        for title, mode in modes(rng).items():
            for key, value in gm.Loop.from_invariants(squares, mu2=3).form_factors(rank, **mode).items():
                claims[title].append(value.digits)
                if max(abs(to_mpc(a) - b) for a, b in zip(value, truths[key], strict=True)) > value.error:
                    overclaims[title] += 1
                    print(f"overclaim: point {number}, {mode}, {key}", file=sys.stderr)
    print("| way | values | overclaimed | below 8 digits | median digits |\n|---|---|---|---|---|")
    for title, digits in claims.items():
        cells = title, f"{len(digits):,}", overclaims[title], sum(d < 8 for d in digits), statistics.median_low(digits)
        print(f"| {' | '.join(map(str, cells))} |")
    return 1 if any(overclaims.values()) else 0


if __name__ == "__main__":
    sys.exit(main())
