"""Implementations that are programs. A `Command` reads and writes records, and a `Driver` lines of plain numbers."""

import cmath
import io
import os
import re
import shlex
import signal
import subprocess
import time
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any

from golem_mp.api.numerators import mapped
from golem_mp.errors import GolemError, InputError, ending, quote
from golem_mp.families import ExactPoint
from golem_mp.families.exact_point import plain, spelled
from golem_mp.formats.csv.cells import is_failed_number, with_exponent_letter
from golem_mp.formats.json_lines import dumps, objects_in
from golem_mp.formats.table import printable
from golem_mp.formats.text import read_lines
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.pickles import State, public
from golem_mp.precision.decimals import joined, significant
from golem_mp.precision.exact import I
from golem_mp.testing.conditioning import is_divergent
from golem_mp.testing.identities import SUM_OF_B, Ask
from golem_mp.testing.implementations import Breakdown, Implementation, by_point
from golem_mp.testing.strategies import several

_DECIMALS = 50
"""The digits to which a fraction is written out; few programs can read 1/3."""
_SHOWN = 400
CRASH, HANG, NOT_FINITE = "crash", "hang", "not finite"
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdDqQ][+-]?[0-9]+|[+-][0-9]{3})?")
_LEAST_PATIENCE, _PATIENCE = 0.25, 10
"""While a hang is shrunk, a run gets so many seconds, or so many times what the slowest good one took."""


@public("golem_mp.testing")
class CommandError(GolemError):
    """An external command could not be started, ran out of time, or did not answer in records."""


class Timeout(CommandError):
    """It ran out of time."""


@public("golem_mp.testing")
class Command(Implementation):
    """A program that reads requests from standard input and writes one result for each, as `golem-mp eval -` does.

    A value of a result holds `laurent`, with three pairs or with the finite part alone, or else `error` if the program
    does not offer it. A crash is shrunk like any other failure.

    Args:
        command: The program and its arguments, as a list or as one string. No shell is involved.
        names: The only names that it is asked for, such as `["B0", "C0"]`; `*` is a wildcard, as in `"A4,*"`.
        timeout: The seconds that one run may take. A run serves one example, and so a few records.
    """

    _environment: dict[str, str] | None = None

    def __init__(
        self,
        command: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
        *,
        names: str | Sequence[str] = "*",
        timeout: float = 60,
    ) -> None:
        try:
            if isinstance(command, str):
                command = shlex.split(command, posix=os.name == "posix")
            self._words = [os.fspath(word) for word in ([command] if isinstance(command, os.PathLike) else command)]
        except (TypeError, ValueError):
            self._words = []
        if not self._words:
            raise InputError(f"command = {quote(command)} must be a program with its arguments")
        if isinstance(timeout, bool) or not isinstance(timeout, int | float) or not 0 < timeout < 10**6:
            raise InputError(f"timeout = {quote(timeout)} must be a positive number of seconds, below a million")
        self._timeout = timeout
        self._names = [str(name).strip().upper() for name in several(names, "names")]

    def _state(self) -> State:
        return {"command": self._words, "names": self._names, "timeout": self._timeout}

    def _restore(self, state: State) -> None:
        Command.__init__(self, **state)

    def __str__(self) -> str:
        return f"`{shlex.join(self._words)}`"

    def answers(self, asks: Sequence[Ask]) -> list[object]:
        groups = by_point([ask for ask in asks if self._knows(ask.name)])
        found: dict[Ask, object] = {}
        if groups:
            order = {"order": self.order} if self.order else {}
            requests = "".join(f"{dumps(_request(point, own) | order)}\n" for point, own in groups.items())
            records = self._results(requests, len(groups))
            for own, (line, record) in zip(groups.values(), records, strict=True):
                try:
                    found |= zip(own, _answers(own, record, self.order), strict=True)
                except InputError as error:
                    raise CommandError(f"line {line} of the output of {self}: {error}{_given(requests)}") from None
        return [found.get(ask) for ask in asks]

    def _knows(self, name: str) -> bool:
        return name != SUM_OF_B and any(fnmatchcase(name, pattern) for pattern in self._names)

    def _results(self, requests: str, expected: int) -> list[tuple[int, object]]:
        status, output, messages = self._run(requests)
        records = list(objects_in(read_lines(io.BytesIO(output))))
        garbage = next((line for line, record in records if not isinstance(record, dict)), None)
        context = _given(requests) + (f"\n    its last words were: {messages[-_SHOWN:]}" if messages else "")
        # Status 1 with all results is how `golem-mp eval` says that a value does not exist.
        if status not in (0, 1) or (status and (garbage or len(records) != expected)):
            raise Breakdown(f"{self} {ending(status)}{context}")
        if garbage:
            lines = output.decode(errors="replace").splitlines()
            text = quote("".join(lines[garbage - 1 : garbage]))
            raise CommandError(f"line {garbage} of the output of {self} is not a record: {text}{context}")
        if len(records) != expected:
            raise CommandError(f"{self} answered {expected} records with {len(records)}{context}")
        return records

    def _run(self, requests: str) -> tuple[int, bytes, str]:
        pipe = subprocess.PIPE
        try:
            process = subprocess.Popen(
                self._words, stdin=pipe, stdout=pipe, stderr=pipe, env=self._environment, start_new_session=True
            )
        except (OSError, ValueError) as error:
            raise CommandError(f"cannot start {self}: {getattr(error, 'strerror', error)}") from None
        with process:
            try:
                output, messages = process.communicate(requests.encode(), self._timeout)
            except BaseException as error:
                _end(process)
                if not isinstance(error, subprocess.TimeoutExpired):
                    raise
                raise Timeout(f"{self} did not finish in {self._timeout} s{_given(requests)}") from None
        return process.returncode, output, messages.decode(errors="replace").strip()


def _end(process: "subprocess.Popen[bytes]") -> None:
    """End the program together with what it started, as a wrapper script does."""
    try:
        os.killpg(process.pid, signal.SIGKILL)
    except (AttributeError, OSError):  # Windows has no groups, and the group may be gone already
        process.kill()


def _given(requests: str) -> str:
    lines = [line if len(line) <= _SHOWN else f"{line[:_SHOWN]} ..." for line in requests.splitlines()]
    more = [f"and {len(lines) - 3} more records"] if len(lines) > 3 else []
    return "\n    its input was:\n" + "\n".join(f"      {line}" for line in lines[:3] + more)


def _request(point: ExactPoint, asks: Sequence[Ask]) -> dict[str, Any]:
    """Invariants wherever they are enough, and decimals only."""
    exact: dict[str, Any] = {"invariants": spelled(point.invariants)}
    if point.offsets is not None and (point.legs > 5 or any(ask.name == "T" for ask in asks)):
        exact = {"offsets": spelled(point.offsets)}
    exact["masses2"] = spelled(point.masses2)
    record = {key: mapped(_as_decimal, numbers) for key, numbers in exact.items()}
    rest = {"mu2": _as_decimal(plain(point.mu2)), "values": [ask.entry for ask in asks]}
    return record | rest | ({"exact": True} if record == exact else {})


def _as_decimal(spelling: str) -> str:
    if "/" not in spelling:
        return spelling
    number = read_number(spelling, "a number").value
    return joined(significant(number.real, _DECIMALS + 1), significant(number.imag, _DECIMALS + 1))


def _answers(asks: Sequence[Ask], record: Any, order: int) -> list[object]:
    values = record.get("values")
    if not isinstance(values, list) or len(values) != len(asks):
        raise InputError(f'it must have "values", with one entry for each of the {len(asks)} that were asked for')
    return [_answer(ask, entry, order) for ask, entry in zip(asks, values, strict=True)]


def _answer(ask: Ask, entry: object, order: int) -> object:
    if not isinstance(entry, dict) or not {"laurent", "error"} & entry.keys():
        raise InputError(f'the answer to {ask} must have "laurent" or "error", but is {quote(entry)}')
    for key, asked in ask.entry.items():
        written = entry.get(key, asked)
        if "".join(dumps(written).upper().replace('"', "").split()) != "".join(dumps(asked).replace('"', "").split()):
            raise InputError(f"{ask} was asked for, but the answer in its place has the {key} {quote(written)}")
    if "laurent" not in entry:
        return None
    pairs = entry["laurent"]
    is_sound = isinstance(pairs, list) and all(isinstance(pair, list) and len(pair) == 2 for pair in pairs)
    if not is_sound or len(pairs) not in ((order + 3,) if order else (1, 3)):
        wanted = f"{order + 3} pairs [re, im], up to eps^{order}" if order else "three pairs [re, im], or one"
        raise InputError(f"laurent of {ask} must be {wanted}, not {quote(pairs)}")
    numbers = [_number(pair, f"laurent of {ask}") for pair in pairs]
    return numbers if len(numbers) > 1 else numbers[0]


def _number(pair: list[object], where: str) -> object:
    # A NaN is a failed value, not a bad record. Fortran prints stars for a number that does not fit its format.
    if any(word in str(part).lower() for part in pair for word in ("nan", "inf", "***")):
        return float("nan")
    real, imag = (read_number(part, where).value for part in pair)
    return real + imag * I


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
