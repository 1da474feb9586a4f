"""The numerical search for zeros against their exact isolation, on random rational paths.

python -m validation.zeros [PATHS]
"""

import random
import sys
import time

import mpmath

from golem_mp.singularities import find_zeros

DIGITS = 20
VARYING = ("x", "x^2", "x^2-3", "4+(x-1/3)^2", "5/(x-1)", "4+(x^2-2)^2", "4+(x^2-2)^3")
MASSES = (0, 0, 1, 1, 1, 4, "x^2", "1-i/10", "1/1000000")
INTERVALS = ((-3, 3), (0, 4), (1, 10), ("1e-6", 1000), (-20, "sqrt(2)"))


def random_path(draw):
    legs = draw.choice([2, 3, 3, 4, 4, 4, 5])
    count = legs * (legs - 1) // 2
    invariants = [draw.choice([0, 0, 1, 4, draw.randint(-9, 9), draw.choice(VARYING)]) for _ in range(count)]
    invariants[draw.randrange(count)] = draw.choice(VARYING)
    return {"invariants": invariants, "masses2": draw.choices(MASSES, k=legs)}, {"x": draw.choice(INTERVALS)}


def found(path, vary):
    return {
        (
            mpmath.nstr(z.position, DIGITS),
            z.propagators,
            z.name,
            z.det_s_order,
            z.det_g_order,
            z.exponent,
            z.is_smoothed,
        )
        for z in find_zeros(path, vary, digits=DIGITS)
    }


def main(count=200):
    paths = [random_path(random.Random(seed)) for seed in range(count)]
    start = time.process_time()
    exact = [found(*path) for path in paths]
    middle = time.process_time()
    sys.modules["flint"] = None
    wrong = 0
    for path, expected in zip(paths, exact, strict=True):
        if difference := found(*path) ^ expected:
            wrong += len(difference)
            print(*path, difference, flush=True)
    print(f"{count} paths, {sum(map(len, exact))} zeros, {wrong} differences")
    print(f"a path: {(middle - start) / count:.3f} s exactly, {(time.process_time() - middle) / count:.2f} s by search")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
