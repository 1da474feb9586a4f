"""Check every reference value: python -m validation.references [FILE ...] [--backend B] [--digits N]"""

import argparse
import json
import sys
import time
from pathlib import Path

import mpmath

from golem_mp.api.evaluation import Evaluation
from golem_mp.errors import GolemError, SingularError
from golem_mp.formats.records import read_request
from golem_mp.stability.request import Precision

FOLDER = Path(__file__).parent / "reference"
FILES = ("golem95", "qcdloop", "deep", "hard", "traps", "collier", "looptools", "oneloop", "orders", "sheets")


def load(name: str) -> list[dict]:
    return [json.loads(line) for line in (FOLDER / f"{name}.jsonl").read_text().splitlines()]


def failures(
    record: dict, backend: str | None = None, digits: int | None = None, method: str = "auto", prove: bool = False
) -> list[str]:
    """The values of a record that are not met to their stated digits, or to `digits` if that is fewer."""
    request = read_request(record)
    precision = Precision.checked(
        digits or request.stated_digits + 2, backend, method=method, order=record.get("order"), prove=prove
    )
    results = Evaluation(request.point).values(request.wanted, precision)
    problems = []
    for entry, result in zip(record["values"], results, strict=True):
        where = f"{record['id']} {entry['name']} {entry.get('labels', entry.get('indices', ''))}"
        if "error" in entry or isinstance(result, GolemError):
            if not ("error" in entry and isinstance(result, SingularError)):
                problems.append(f"{where}: {result}")
            continue
        required = min(entry.get("digits", record.get("digits")), precision.digits)
        with mpmath.workdps(max(required, result.digits) + 25):
            expected = [mpmath.mpc(*pair) for pair in entry["laurent"]]
            scale = mpmath.mpf(entry.get("scale", 0)) or max(map(abs, expected))
            error = max(abs(to_mpc(ours) - theirs) for ours, theirs in zip(result, expected, strict=True))
            # The enclosure must reach the reference value, as far as that is known.
            known = scale * mpmath.mpf(10) ** -entry.get("digits", record.get("digits"))
            if prove and (result.radius is None or error > result.radius + known):
                problems.append(f"{where}: off by {mpmath.nstr(error, 3)}, with the radius {result.radius}")
            elif error > scale * mpmath.mpf(10) ** -required or result.digits < precision.digits:
                problems.append(f"{where}: off by {mpmath.nstr(error / scale, 3)}, claims {result.digits} digits")
    return problems


def to_mpc(number):
    """A coefficient as an mpmath number, without passing a long double through a double."""
    if hasattr(number, "_mpc_"):
        return number
    real, imag = (part.as_integer_ratio() for part in (number.real, number.imag))
    return mpmath.mpc(mpmath.mpf(real[0]) / real[1], mpmath.mpf(imag[0]) / imag[1])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", default=FILES)
    parser.add_argument("--backend")
    parser.add_argument("--digits", type=int)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--prove", action="store_true")
    options = parser.parse_args()
    failed = 0
    for name in options.files:
        start, records = time.perf_counter(), load(name)
        problems = [
            line
            for record in records
            for line in failures(record, options.backend, options.digits, options.method, options.prove)
        ]
        count = sum(len(record["values"]) for record in records)
        print(
            *problems,
            f"{name}: {count} values, {len(problems)} missed, {time.perf_counter() - start:.1f} s",
            sep="\n",
        )
        failed += len(problems)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
