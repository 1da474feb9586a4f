"""The time of long sums, as FormCalc writes them: python -m validation.expressions [MEGABYTES ...]"""

import random
import resource
import sys
import textwrap
import time

import golem_mp as gm

PARAMETERS = {"S": 250_000, "T": "-61234.5", "U": "-S-T", "MW2": "80.4^2", "MZ2": "91.19^2", "MH2": "125^2"}
PARAMETERS |= {"MT2": "173^2", "SW2": "1-MW2/MZ2", "Alfa": "1/137"}
MASSES, INVARIANTS = ("MW2", "MZ2", "MH2", "MT2"), ("S", "T", "U")


def integral(rng: random.Random) -> str:
    """One of 432: bubbles, triangles and boxes."""
    a, b, s = rng.choice(MASSES), rng.choice(MASSES), rng.choice(INVARIANTS)
    return rng.choice(
        [
            *(f"B0i[bb{name}, {s}, {a}, {b}]" for name in ("0", "1", "00")),
            *(f"C0i[cc{name}, 0, 0, {s}, {a}, {b}, {a}]" for name in ("0", "12", "00")),
            *(f"D0i[dd{name}, 0, 0, 0, 0, {s}, MH2, {a}, {b}, {a}, {b}]" for name in ("0", "13", "001")),
        ]
    )


def term(rng: random.Random) -> str:
    def monomial() -> str:
        return f"{rng.randint(2, 999)}*{rng.choice(MASSES)}*{rng.choice(INVARIANTS)}^{rng.randint(2, 4)}"

    loops = integral(rng) if rng.random() < 0.8 else f"({integral(rng)} - {rng.randint(2, 99)}*{integral(rng)})"
    factor = rng.choice(["", "", "(-4 + D)*", "Sqrt[2]*"])
    divisor = f"Den[{rng.choice(INVARIANTS)}, {rng.choice(MASSES)}]"
    return f"(Alfa*{factor}({monomial()} - {monomial()})*{loops}*{divisor})/({rng.randint(2, 64)}*Pi*SW2^2)"


def text_of(megabytes: float) -> tuple[str, int]:
    rng, lines, length = random.Random(1), [], 0
    while length < megabytes * 1e6:
        lines.append(textwrap.fill(term(rng), 72, break_long_words=False, subsequent_indent="  "))
        length += len(lines[-1]) + 3
    return " +\n".join(lines), len(lines)


def main() -> None:
    print("| text | terms | integrals | CPU time | for each MB | peak memory |\n|---|---|---|---|---|---|")
    for megabytes in map(float, sys.argv[1:] or (1, 2, 4)):
        text, terms = text_of(megabytes)
        start = time.process_time()
        value = gm.evaluate(text, PARAMETERS)
        seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
        cells = f"{megabytes:g} MB", f"{terms:,}", value.report.integrals, f"{seconds:.1f} s"
        print("|", *(f"{cell} |" for cell in cells), f"{seconds / megabytes:.1f} s | {peak:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
