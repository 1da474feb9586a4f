"""The catalogue of identities at length: python -m validation.identities [--examples N] [--seed S] [SUBJECT ...]

golem_mp must keep every identity at every point. Two honest implementations in double precision must raise no alarm,
and the last column says how close they come.
"""

import argparse
import sys

from golem_mp import testing
from tests.testing.textbook import passarino_veltman

_FIXED = testing.Golem(backend="float64", escalate=False)


def fixed_double(point, value):
    """golem_mp held to float64, without the error bound that would excuse it."""
    result = _FIXED(point, value) if value["name"] != "sumb" else None
    return result and [complex(part) for part in result]


SUBJECTS = {
    "golem_mp": (testing.Golem(digits=12), {"digits": 12}),
    "fixed-float64": (fixed_double, {}),
    "textbook": (passarino_veltman, {"legs": range(1, 5)}),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("subjects", nargs="*", metavar="SUBJECT", help=f"of {', '.join(SUBJECTS)} (default: all)")
    parser.add_argument("--examples", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.subjects) - set(SUBJECTS):
        parser.error(f"unknown subject {min(unknown)}")
    print("| implementation | relations that held | too ill-conditioned | largest miss over tolerance |")
    print("|---|---|---|---|")
    for name in options.subjects or SUBJECTS:
        implementation, own = SUBJECTS[name]
        try:
            summary = testing.check(implementation, examples=options.examples, seed=options.seed, **own)
        except testing.IdentityError as error:
            print(f"{name}: {error}", file=sys.stderr)
            return 1
        held, unclear = sum(summary.checked.values()), sum(summary.unclear.values())
        print(f"| {name} | {held:,} | {unclear:,} | {summary.tightest:.1g} |", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
