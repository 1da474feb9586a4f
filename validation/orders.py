"""The cost of higher orders in ε: python -m validation.orders [--digits N]

A massive box through ε^k, from a new Loop, beside the ray integral of its ε⁰ masters with the same bits.
It fails if ε² takes more than 20 times the ray integral, or if the cost grows faster than k².
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial

import golem_mp as gm
from golem_mp import limits
from golem_mp.kinematics import point
from golem_mp.kinematics.faces import Geometry, facets
from golem_mp.masters.ray_integral import RayMasters
from golem_mp.precision.backends.registry import make_backend
from golem_mp.precision.tracked import Arithmetic

BOXES = {
    "real masses": ([1, 2, 3, 5, 30, -7], [1, 2, 3, 4]),
    "complex masses": ([1, 2, 3, 5, 30, -7], ["1-0.1j", "2-0.1j", "3-0.2j", "4-0.3j"]),
    "top loop, gg to HH": ([0, 0, 15625, 15625, 250000, -60000], [29929] * 4),
}
MOST_RATIO = 20
REPEATS = 5


def seconds(work: Callable[[], object]) -> float:
    """The least CPU time of a few runs."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def ray_integral(box: tuple[list, list], bits: int) -> None:
    """The masters of the scalar box at ε⁰, with none of the reduction."""
    kinematics, arithmetic = point.from_invariants(*box), Arithmetic(make_backend("mpfr", bits))
    geometry = Geometry(kinematics.s, kinematics.mu2)
    with arithmetic.backend.active():
        masters = RayMasters(arithmetic, geometry)
        masters.box(geometry.whole)
        for triangle in facets(geometry.whole):
            masters.triangle(triangle)


def series(box: tuple[list, list], order: int, digits: int) -> gm.Value:
    return gm.Loop.from_invariants(*box).integral(order=order, digits=digits)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--digits", type=int, default=30)
    digits, orders = parser.parse_args().digits, range(1, limits.ORDER + 1)
    print(f"| box | ray integral | {' | '.join(f'k = {k}' for k in orders)} | k = 2 over the ray |")
    print("|---" * (len(orders) + 3) + "|")
    is_met = True
    for name, box in BOXES.items():
        ray = seconds(partial(ray_integral, box, series(box, 0, digits).report.attempts[-1].bits))
        costs = {k: seconds(partial(series, box, k, digits)) for k in orders}
        cells = " | ".join(f"{1000 * cost:.0f} ms" for cost in (ray, *costs.values()))
        print(f"| {name} | {cells} | {costs[2] / ray:.1f} |", flush=True)
        is_met &= costs[2] <= MOST_RATIO * ray and all(
            costs[k] <= (k / j) ** 2 * costs[j] for j in (1, 2) for k in orders[j:]
        )
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
