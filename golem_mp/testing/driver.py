"""An implementation that is a driver: a program that reads a line of plain numbers, and writes one."""

import cmath
import os
import re
import time
from collections.abc import Sequence

from golem_mp.errors import ending, quote
from golem_mp.families import ExactPoint
from golem_mp.formats.csv.cells import is_failed_number, with_exponent_letter
from golem_mp.formats.table import printable
from golem_mp.testing.command import Command, CommandError, Timeout
from golem_mp.testing.conditioning import is_divergent
from golem_mp.testing.identities import Ask
from golem_mp.testing.implementations import Breakdown

CRASH, HANG, NOT_FINITE = "crash", "hang", "not finite"
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdDqQ][+-]?[0-9]+|[+-][0-9]{3})?")
_SHOWN = 400
_LEAST_PATIENCE, _PATIENCE = 0.25, 10
"""While a hang is shrunk, a run gets so many seconds, or so many times what the slowest good one took."""


class Fault(Breakdown):
    """The driver gave no number at a point."""

    def __init__(self, kind: str, text: str) -> None:
        super().__init__(text)
        self.kind = kind


Reply = list[complex] | Fault | None


class Driver(Command):
    """It gets the invariants and the squared masses, and answers with the values of all `names`, or with `skip`."""

    def __init__(
        self, words: Sequence[str], names: Sequence[str], legs: int, *, timeout: float, is_complex: bool, has_mu2: bool
    ) -> None:
        super().__init__(words, names=names, timeout=timeout)
        self.legs, self.has_mu2, self._is_complex = {legs}, has_mu2, is_complex
        # A `read` that meets the end of the input is an error, whose backtrace takes fifty times as long as the run.
        self._environment = {"GFORTRAN_ERROR_BACKTRACE": "0", **os.environ}
        self.takes_divergent = False
        """Whether it is asked at infrared-divergent points."""
        self.known_faults: set[str] = set()
        """The kinds that have been reported, and now count as `skip`."""
        self.last_fault: Fault | None = None
        self._replies: dict[str, Reply] = {}
        self._takes_many, self._slowest, self._first_hang = True, 0.0, ""

    @property
    def has_hung(self) -> bool:
        return bool(self._first_hang)

    def answers(self, asks: Sequence[Ask]) -> list[object]:
        points = list(dict.fromkeys(ask.point for ask in asks if ask.name in self._names))
        found: dict[tuple[ExactPoint, str], object] = {}
        for point, reply in zip(points, self.replies(points), strict=True):
            if isinstance(reply, Fault) and reply.kind not in self.known_faults:
                self.last_fault = reply
                raise reply.with_traceback(None)
            if isinstance(reply, list):
                for name, series in self.by_name(reply).items():
                    found[point, name] = series if len(series) > 1 else series[0]
        return [found.get((ask.point, ask.name)) for ask in asks]

    def by_name(self, reply: list[complex]) -> dict[str, list[complex]]:
        size = len(reply) // len(self._names)
        return {name: reply[n * size : (n + 1) * size] for n, name in enumerate(self._names)}

    def line(self, point: ExactPoint) -> str | None:
        """None if the driver is not asked there."""
        invariants, masses2 = point.floats()[: -point.legs], point.floats()[-point.legs :]
        is_unfit = any(z.imag for z in invariants + masses2 * (not self._is_complex))
        if is_unfit or (point.mu2 != 1 and not self.has_mu2) or (is_divergent(point) and not self.takes_divergent):
            return None
        masses = [part for z in masses2 for part in (z.real, z.imag)[: 1 + self._is_complex]]
        numbers = [*invariants, *masses, *[float(point.mu2)] * self.has_mu2]
        return " ".join(repr(number).removesuffix(".0") for number in numbers)

    def replies(self, points: Sequence[ExactPoint]) -> list[Reply]:
        lines = list(map(self.line, points))
        new = [line for line in dict.fromkeys(lines) if line and line not in self._replies]
        # All in one run if that works. One run for each line finds a fault, and serves a driver that has no loop.
        if len(new) > 1 and self._takes_many and len(together := self._replies_to(new)) == len(new):
            self._replies |= zip(new, together, strict=True)
        elif new:
            for line in new:
                (self._replies[line],) = self._replies_to([line])
            self._takes_many &= len(new) == 1 or any(isinstance(self._replies[line], Fault) for line in new)
        return [self._replies[line] if line else None for line in lines]

    def _replies_to(self, lines: list[str]) -> list[Reply]:
        """One for each line, or else a single `Fault`."""
        start, given = time.monotonic(), f'at the line "{lines[0]}"'
        try:
            status, output, messages = self._run("".join(f"{line}\n" for line in lines))
        except Timeout:
            text = f"{self} hangs {given}: it has not ended after {self._timeout:.3g} s{self._first_hang}"
            if len(lines) == 1 and not self._first_hang:
                self._first_hang = f', nor after {self._timeout:.3g} s at "{lines[0]}"'
                self._timeout = min(self._timeout, max(_LEAST_PATIENCE, _PATIENCE * self._slowest))
            return [Fault(HANG, text)]
        self._slowest = max(self._slowest, time.monotonic() - start)
        written = output.decode(errors="replace")
        answers = [words for words in map(_words, written.splitlines()) if _is_answer(words)]
        # With every answer given, a status above 0 is how Fortran's `read` meets the end of its input.
        if status < 0 or len(answers) < len(lines):
            last = (messages or written).strip()[-_SHOWN:].splitlines()
            said = "".join(f"\n    {printable(line)}" for line in ["its last words were:", *last] if last and line)
            return [Fault(CRASH, f"{self} {ending(status)}{'' if answers else ' and gave no answer'} {given}{said}")]
        if len(answers) == len(lines):
            return list(map(self._reply, lines, answers))
        if len(lines) == 1:
            raise CommandError(
                f"{self} wrote {len(answers):,} lines of numbers {given}: write one, and end with the input"
            )
        return []

    def _reply(self, line: str, words: list[str]) -> Reply:
        if words == ["skip"]:
            return None
        count, written = len(self._names), quote(" ".join(words))
        if len(words) not in (2 * count, 6 * count):
            raise CommandError(
                f'{self} answered the line "{line}" with {written}: write {2 * count} numbers, the real and imaginary '
                f"part of {' and then of '.join(self._names)}; or {6 * count}, with those of eps^-2, eps^-1 and eps^0"
            )
        parts = [float("nan" if is_failed_number(word) else _with_e(word)) for word in words]
        numbers = list(map(complex, parts[::2], parts[1::2]))
        if all(map(cmath.isfinite, numbers)):
            return numbers
        return Fault(NOT_FINITE, f'{self} answers the line "{line}" with {written}')


def _words(line: str) -> list[str]:
    """Fortran and C++ write a complex number as (re,im)."""
    return re.findall(r"-?nan\(\w*\)|[^\s(),;]+", line.lower())


def _is_answer(words: list[str]) -> bool:
    """Other lines are passed over, such as a library's banner with its rows of stars."""
    are_numbers = all(_NUMBER.fullmatch(word) or is_failed_number(word) for word in words)
    return words == ["skip"] or (are_numbers and any(word.strip("*#") for word in words))


def _with_e(word: str) -> str:
    return re.sub("[dq]", "e", with_exponent_letter(word).lower())
