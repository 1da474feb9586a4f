"""Running a demo as a user does, and reading what it prints."""

import re

import mpmath

from golem_mp.cli import main
from validation.references import load

RECORDS = {record["id"]: record for record in load("golem95")}


def demo(capsys, *arguments, status=0):
    assert main(["demo", *arguments]) == status
    printed = capsys.readouterr()
    assert status or not printed.err
    return printed


def sections(text):
    """For each heading, its lines by name."""
    blocks = (block.splitlines() for block in text.split("\n\n"))
    return [dict(map(str.strip, line.rsplit(" = ", 1)) for line in lines if line[0] != "#") for lines in blocks]


def series(text):
    """The coefficients of ε⁻², ε⁻¹ and ε⁰ of a printed value."""
    terms = dict.fromkeys(("/eps^2", "/eps", ""), "0")
    for number, power in re.findall(r"\((.*?)\)(/eps(?:\^2)?)", text):
        terms[power] = number
    terms[""] = re.sub(r"\([^()]*\)/eps(\^2)?", "", text).strip(" +()") or "0"
    return [complex_number(number) for number in terms.values()]


def complex_number(text):
    parts = re.findall(r"([+-]?[\d.]+(?:e-?\d+)?)(j?)", text.replace(" ", ""))
    return sum(mpmath.mpf(number) * (1j if unit else 1) for number, unit in parts)


def laurent(entry):
    return [mpmath.mpc(*pair) for pair in entry["laurent"]]


def agree(ours, theirs, digits):
    error = max(abs(a - b) for a, b in zip(ours, theirs, strict=True))
    return error <= max(map(abs, theirs)) * mpmath.mpf(10) ** -digits
