"""A record of operations, and the program for the interpreter that is left of it when it has been tidied."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from golem_mp.precision.compiled.interpreter import END, INSTRUCTIONS, KINDS, compiled, slot_sizes
from golem_mp.precision.compiled.vectors import LANES
from golem_mp.precision.compiled.words import BITS, split
from golem_mp.precision.exact import ExactLike

Node: TypeAlias = int
"""The result of an operation, by its place in the record."""
ZERO: Node = 0
"""The number that is zero at every point. Operations on it are not recorded."""

_CODES = {(name, operands): code for code, (name, operands, _, _) in enumerate(INSTRUCTIONS)}
_SUMS = {result: code for code, (name, _, result, _) in enumerate(INSTRUCTIONS) if name == "sum_products"}
_SELECTIONS = {_CODES["where", "DRR"], _CODES["where", "DCC"]}
_DEAR = {code for (name, _), code in _CODES.items() if name in ("log", "log1p", "sqrt")}
_COMPARISONS = ("less", "less_equal", "greater", "greater_equal")
_CONSTANT = -1


class _Skip(NamedTuple):
    condition: Node
    instructions: int


class Tape:
    """Each operation is recorded once, however often it is asked for."""

    def __init__(self) -> None:
        self.kinds: list[str] = []
        self._steps: list[tuple[int, tuple[Node, ...], Any]] = []
        """An instruction's code, its operands, and its whole numbers; or a constant's value."""
        self._known: dict[tuple[int, tuple[Node, ...], object], Node] = {}
        self.number(0)

    def _step(self, code: int, operands: tuple[Node, ...], detail: object, kind: str) -> Node:
        step = code, operands, detail
        node = self._known.setdefault(step, len(self._steps))
        if node == len(self._steps):
            self._steps.append(step)
            self.kinds.append(kind)
        return node

    def double(self, value: float | complex) -> Node:
        if isinstance(value, complex):
            return self.record("complex", self.double(value.real), self.double(value.imag))
        return self._step(_CONSTANT, (), repr(float(value)), "D")

    def number(self, real: ExactLike) -> Node:
        return self._step(_CONSTANT, (), mpq(real), "R")

    def constant_of(self, node: Node) -> float | None:
        """The value of a double that is the same at every point."""
        code, _, detail = self._steps[node]
        return float(detail) if code == _CONSTANT and isinstance(detail, str) else None

    def record(self, name: str, *operands: Node) -> Node:
        """Real operands are made complex if the instruction needs that."""
        if name == "where" and (condition := self.constant_of(operands[0])) is not None:
            return operands[1] if condition else operands[2]
        if name == "where" and operands[1] == operands[2]:
            return operands[1]
        if ZERO in operands and (known := self._with_zero(name, operands)) is not None:
            return known
        if name in _COMPARISONS and None not in (plain := [self._power_of_two(node) for node in operands]):
            operands = tuple(plain)  # type: ignore[arg-type]
        if name in ("add", "multiply") and operands[0] > operands[1]:
            operands = operands[::-1]
        kinds = self.kinds
        code = _CODES.get((name, "".join(map(kinds.__getitem__, operands))))
        if code is None:
            first = name in ("where", "multiply_add")
            operands = (*operands[:first], *map(self._complex, operands[first:]))
            code = _CODES[name, "".join([kinds[node] for node in operands])]
        return self._step(code, operands, (), INSTRUCTIONS[code].result)

    def _power_of_two(self, node: Node) -> Node | None:
        """2^x, if that needs no work. Moduli are quicker to compare than their logarithms."""
        code, operands, _ = self._steps[node]
        return operands[0] if code == _CODES["log2", "D"] else self.double(1) if self.constant_of(node) == 0 else None

    def _with_zero(self, name: str, operands: Sequence[Node]) -> Node | None:
        if name == "add":
            return max(operands)
        if name == "subtract":
            return operands[0] or self.record("negative", operands[1])
        return ZERO if name in ("multiply", "negative", "scaled") or (name == "divide" and not operands[0]) else None

    def _complex(self, node: Node) -> Node:
        if self.kinds[node] == "D":
            return self.record("complex", node, self.double(0))
        return self.record("complex", node) if self.kinds[node] == "R" else node

    def transfer(self, name: str, row: int, *operands: Node) -> Node:
        """An instruction that reads or writes a row of the caller's arrays."""
        operands = (self._complex(operands[0]), *operands[1:]) if name in ("high", "low", "keep") else operands
        code = _CODES[name, "".join(["i", *(self.kinds[node] for node in operands)])]
        return self._step(code, operands, (row,), INSTRUCTIONS[code].result)

    def sum_products(self, pairs: Sequence[tuple[Node, Node]]) -> Node:
        """Σ a b, over pairs of nodes that are not `ZERO`."""
        kinds = self.kinds
        groups: tuple[list[Node], ...] = [], [], []
        for a, b in pairs:
            is_complex = kinds[a] == "C", kinds[b] == "C"
            groups[sum(is_complex)].extend((b, a) if is_complex[1] else (a, b))
        counts = tuple(len(group) // 2 for group in groups)
        kind = "C" if counts[1] or counts[2] else "R"
        operands = self.double(len(pairs) + counts[2]), *itertools.chain(*groups)
        return self._step(_SUMS[kind], operands, counts if kind == "C" else counts[:1], kind)

    def _branches(self) -> dict[Node, Node | None]:
        """The nodes that some output needs, each with the `where`, if any, whose first choice alone needs it."""
        steps, kinds = self._steps, self.kinds
        branches: dict[Node, Node | None] = {}
        for node in reversed(range(len(steps))):
            code, operands, _ = steps[node]
            if kinds[node] and node not in branches:
                continue
            own = branches.setdefault(node, None)
            if own is None and code not in _SELECTIONS:
                branches.update(dict.fromkeys(operands))
                continue
            for place, operand in enumerate(operands):
                branch = node if place == 1 and code in _SELECTIONS else own
                if branches.setdefault(operand, branch) != branch:
                    branches[operand] = _shared_branch(branches, branch, branches[operand])
        return branches

    def _order(self, nodes: list[Node]) -> list[Node]:
        """So that few slots are live, an output comes as early as it can, and a plain double as late."""
        steps, kinds = self._steps, self.kinds
        places: list[float] = [node * (step[0] != _CONSTANT) for node, step in enumerate(steps)]
        movable = [node for node in nodes if kinds[node] not in ("R", "C")]
        for node in movable:
            places[node] = max(map(places.__getitem__, steps[node][1]), default=0)
        latest = {node: math.inf for node in movable if kinds[node]}
        for node in reversed(nodes):
            place = places[node] = latest.get(node, places[node])
            for operand in filter(latest.__contains__, steps[node][1]):
                if place < latest[operand]:
                    latest[operand] = place
        return sorted(nodes, key=places.__getitem__)

    def _schedule(self) -> list[Node | _Skip]:
        """A dear branch comes just before its `where`, and is skipped unless some lane takes it."""
        steps, branches = self._steps, self._branches()
        members: dict[Node | None, list[Node]] = defaultdict(list)
        for node in self._order(sorted(branches)):
            if steps[node][0] != _CONSTANT:
                members[branches[node]].append(node)

        def ordered(branch: Node | None) -> Iterator[Node | _Skip]:
            for node in members[branch]:
                if node in members:
                    block = list(ordered(node))
                    if any(steps[each][0] in _DEAR for each in members[node]):
                        yield _Skip(steps[node][1][0], len(block))
                    yield from block
                yield node

        return list(ordered(None))

    def program(self) -> Program:
        """Only what some output needs, with each slot used again as soon as its number is dead."""
        steps, kinds = self._steps, self.kinds
        slots: dict[Node, int] = {}
        counts, free = dict.fromkeys(KINDS, 0), {kind: list[int]() for kind in KINDS}
        constants: list[tuple[str, int, object]] = []
        backwards: list[tuple[int, ...]] = []
        operands: tuple[Node, ...]
        # Going backwards, a number is born at its last use and dies where it is computed.
        for node in reversed(self._schedule()):
            if isinstance(node, _Skip):
                length = sum(map(len, backwards[-node.instructions :]))
                (code, operands, detail), target = (_CODES["skip", "iD"], (node.condition,), (length,)), []
            else:
                (code, operands, detail), target = steps[node], [slots[node]] if kinds[node] else []
                if target:
                    free[kinds[node]] += target
            for operand in itertools.filterfalse(slots.__contains__, operands):
                own, is_constant = kinds[operand], steps[operand][0] == _CONSTANT
                if free[own] and not is_constant:
                    slots[operand] = free[own].pop()
                else:
                    slots[operand], counts[own] = counts[own], counts[own] + 1
                if is_constant:
                    constants.append((own, slots[operand], steps[operand][2]))
            backwards.append((code, *target, *detail, *map(slots.__getitem__, operands)))
        return Program(np.fromiter(itertools.chain(*reversed(backwards), [END]), np.int32), counts, constants, {})


def _shared_branch(branches: dict[Node, Node | None], first: Node | None, second: Node | None) -> Node | None:
    """The innermost that holds both. An outer one is recorded later."""
    while first is not None and second is not None and first != second:
        first, second = (branches[first], second) if first < second else (first, branches[second])
    return first if first == second else None


class Results(NamedTuple):
    """Each has a row for each instruction `output`, `high` or `low`, and a column for each point. The rest is zero."""

    outputs: NDArray[np.float64]
    high: NDArray[np.complex128]
    low: NDArray[np.complex128]


class Program(NamedTuple):
    code: NDArray[np.int32]
    slots: dict[str, int]
    """How many of each kind it needs."""
    constants: list[tuple[str, int, object]]
    """The kind, the slot and the value of each."""
    idle: dict[int, list[list[NDArray[np.float64]]]]
    """For each width, the memories that no thread is using."""

    def _memory(self, width: int) -> list[NDArray[np.float64]]:
        """The slots of each kind, with the constants in theirs."""
        memory = {kind: _aligned(self.slots[kind], size, LANES) for kind, size in slot_sizes(width).items()}
        for kind, slot, value in self.constants:
            if kind == "D":
                memory[kind][slot] = float(str(value))
            else:
                words = split(mpq(value), width)
                bound = 0.0 if sum(map(mpq, words)) == value else abs(words[0]) * 2.0 ** -BITS[width] / 8
                memory[kind][slot] = np.array([*words, bound])[:, None]
        return [array.ravel() for array in memory.values()]

    def run(self, width: int, inputs: NDArray[np.float64], rows: tuple[int, int, int]) -> Results:
        """With so many words in each number. `inputs` has a column for each point, and the results so many `rows`."""
        points = inputs.shape[1]
        padded = -(-points // LANES) * LANES
        given = np.ascontiguousarray(inputs if padded == points else inputs[:, np.arange(padded) % points])
        written = [np.zeros((count, padded), kind) for count, kind in zip(rows, (float, complex, complex), strict=True)]
        idle = self.idle.setdefault(width, [])
        try:
            memory = idle.pop()
        except IndexError:
            memory = self._memory(width)
        compiled(width)((self.code, *memory, given.ravel(), *(x.view(float).ravel() for x in written)), padded)
        idle.append(memory)
        return Results(*(array[:, :points] for array in written))


def _aligned(*shape: int) -> NDArray[np.float64]:
    """A vector that straddles two lines of the cache takes twice as long to load."""
    length = int(np.prod(shape))
    spare = np.zeros(length + LANES)
    start = -spare.ctypes.data // spare.itemsize % LANES
    return spare[start : start + length].reshape(shape)
