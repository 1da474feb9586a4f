"""Paths and series: python -m validation.sheets [--sweep N]

It times both at 30 digits, each with the work on its differential equations, and fails if one takes more than 5 s.
The sweep draws N records with any masses and shells, and checks a path and a series of each against usual values.
"""

import argparse
import random
import sys
import time
from fractions import Fraction

import mpmath

from golem_mp.api.evaluation import Evaluation
from golem_mp.errors import GolemError
from golem_mp.formats.records import read_request
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.singularities import series
from golem_mp.stability.request import Precision
from golem_mp.stability.sheets.transport import symbolic

DIGITS, TERMS, TARGET = 30, 10, 5
_PATH = {"path": {"s": ["30", "30-4j", "2-4j"]}}
_BOX = [1, 2, 3, 5, "s", -7]
_PENTAGON = [0, 0, 1, 2, 0, "s", -7, 11, -3, -5]
_HEXAGON = [0, 0, 0, 0, 0, 0, "s", -2, 3, -5, 7, -4, -6, 9, -11]
CASES = [
    ("B0", ["s"], [1, 2], "B0"),
    ("C0", ["s", -1, "1.5"], [1, 4, 2], "C0"),
    ("D0, real masses", _BOX, [1, 2, 3, 4], "D0"),
    ("D0, complex masses", _BOX, [1, "2-0.1j", 3, "4-0.3j"], "D0"),
    ("D0, infrared divergent", [0, 0, 2, 2, "s", -7], [0, 0, 0, 2], "D0"),
    ("D1123, real masses", _BOX, [1, 2, 3, 4], "D1123"),
    ("E0, real masses", _PENTAGON, [1, 2, 3, 4, 5], "E0"),
    ("F0, real masses", _HEXAGON, [1, 2, 3, 4, 5, 6], "F0"),
]


def value_of(record: dict):
    request = read_request(record)
    (value,) = Evaluation(request.point).values(request.wanted, Precision.checked(DIGITS))
    if isinstance(value, GolemError):
        raise value
    return value


def seconds(work, *arguments, **options) -> float:
    symbolic.cache_clear()
    start = time.process_time()
    result = work(*arguments, **options)
    assert (result[0] if isinstance(result, list) else result).digits >= DIGITS
    return time.process_time() - start


def timings() -> bool:
    print("| value | path | series at a threshold | series at infinity |\n|---|---|---|---|")
    longest = 0.0
    for title, invariants, masses2, name in CASES:
        record = {"invariants": invariants, "masses2": masses2, "values": [{"name": name}], "exact": True}
        first, second = (mpmath.sqrt(complex(masses2[n]).real) for n in (0, 1 if len(masses2) < 4 else 2))
        options = {"terms": TERMS, "digits": DIGITS}
        times = [
            seconds(value_of, record | _PATH),
            seconds(series, record, "s", float(first + second) ** 2, snap=True, **options),
            seconds(series, record, "s", "inf", **options),
        ]
        longest = max(longest, *times)
        print(f"| {title} | {' | '.join(f'{each:.2f} s' for each in times)} |", flush=True)
    return longest <= TARGET


def drawn(rng: random.Random) -> dict:
    legs = rng.choice([2, 3, 3, 4, 4, 4, 5])
    masses2 = rng.choices(["0", "0", "1", "1", "2", "3", "4-1j"][: rng.choice([2, 6, 7])], k=legs)
    invariants = [
        rng.choice([str(rng.randint(-19, 30)), *["0", masses2[i][0], masses2[j][0]] * (i - j in (1, legs - 1))])
        for i, j in invariant_pairs(legs)
    ]
    row = rng.choice([invariants, invariants, masses2])
    for n in rng.choices(range(len(row)), k=rng.choice([1, 1, 2])):
        row[n] = "s"
    labels = rng.choices(range(1, legs + 1), k=rng.randint(0, min(legs, 3)))
    value = {"name": f"A{legs},{len(labels)}", "labels": labels}
    return {"invariants": invariants, "masses2": masses2, "values": [value], "exact": True}


def missed(rng: random.Random, record: dict) -> list[str]:
    """A path on the physical side must give the usual value, and so must a series very close to its point."""

    def differs(ours, s) -> bool:
        usual = value_of(record | {"parameters": {"s": str(s)}})
        size = usual.scale or max(map(abs, usual))
        return max(abs(a - b) for a, b in zip(ours, usual, strict=True)) > 2 * size / 10**DIGITS

    start, end = (Fraction(rng.randint(-100, 300), 7) + Fraction(1, 13) for _ in range(2))
    aside = "-3j" if "s" in record["masses2"] else "+3j"
    stops = [str(start), f"{start}{aside}", f"{end}{aside}", str(end)]
    faults = [f"path {stops}"] * differs(value_of(record | {"path": {"s": stops}}), end)
    at, sign, d = rng.choice([0, 0, 1, 4, 9, "inf", rng.randint(-5, 20)]), rng.choice([1, -1]), Fraction(1, 10**12)
    (found,) = series(record, "s", at, side="above" if sign > 0 else "below", terms=TERMS, digits=DIGITS + 5)
    total = found(d) if found.terms else [0, 0, 0]
    return faults + [f"series at {at}, side {sign}"] * differs(total, sign / d if at == "inf" else at + sign * d)


def sweep(count: int) -> bool:
    faults = refused = 0
    for seed in range(count):
        record = drawn(rng := random.Random(seed))
        try:
            for fault in missed(rng, record):
                faults += 1
                print(f"seed {seed}: {fault} of {record}", flush=True)
        except GolemError as error:
            refused += 1
            print(f"seed {seed}: {error}", flush=True)
    print(f"{count} records: {refused} have no value, and {faults} paths or series missed their digits")
    return not faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweep", type=int, metavar="N")
    options = parser.parse_args()
    with mpmath.workdps(3 * DIGITS):
        return 0 if (sweep(options.sweep) if options.sweep else timings()) else 1


if __name__ == "__main__":
    sys.exit(main())
