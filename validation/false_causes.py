"""How often `compare` names a cause for a value that is wrong at random: python -m validation.false_causes"""

import json
import random
from collections import Counter

import mpmath

from golem_mp.comparison.judge import CompareOptions, judge
from validation.references import FOLDER

_EACH = 25


def spoiled(value: dict, digits: int, draw: random.Random) -> dict:
    """The finite part is moved by 10⁻⁴ to 10 times the value's size, along an axis or in any direction."""
    series = [mpmath.mpc(*pair) for pair in value["laurent"]]
    direction = draw.choice([1, -1, 1j, -1j, mpmath.expjpi(draw.uniform(0, 2)), mpmath.expjpi(draw.uniform(0, 2))])
    series[-1] += direction * 10 ** draw.uniform(-4, 1) * max(map(abs, series))
    laurent = [[mpmath.nstr(part, digits) for part in (z.real, z.imag)] for z in series]
    return {"name": value["name"], "laurent": laurent[draw.choice([0, 2]) :]}


def main() -> None:
    records = [json.loads(line) for line in (FOLDER / "qcdloop.jsonl").read_text().splitlines()]
    draw = random.Random(1)
    for digits in (16, 8, 6):
        kinds: Counter[str | None] = Counter()
        for record in records:
            values = [spoiled(record["values"][0], digits, draw) for _ in range(_EACH)]
            verdict = judge((1, record | {"digits": None, "values": values}), CompareOptions())
            kinds.update(value.cause and value.cause.kind for value in verdict.values)
        total, unnamed = kinds.total(), kinds.pop(None)
        print(f"{digits} digits: {total - unnamed} of {total:,} get a cause", dict(kinds))


if __name__ == "__main__":
    main()
