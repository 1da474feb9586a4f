"""An arithmetic that records on a tape what the kernels do, in place of doing it.

Its arrays have the shapes of a single point's, and hold nodes of the tape. Nothing is known of their values, so a
kernel's `choose` records both of its branches, and selects between them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial, reduce
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike

from golem_mp.precision import Doubles, Indices, Mask
from golem_mp.precision.backends.software import MpfrBackend
from golem_mp.precision.binary import pi
from golem_mp.precision.compiled.interpreter import MOST_WORDS
from golem_mp.precision.compiled.tape import ZERO, Node, Tape
from golem_mp.precision.exact import ExactLike
from golem_mp.precision.tracked import Arithmetic, Tracked


def _recorded(tape: Tape, name: str, *operands: Indices) -> Indices:
    """An operation on each element."""
    if all(x.ndim == 0 for x in operands):
        return np.array(tape.record(name, *map(int, operands)))
    arrays = np.broadcast_arrays(*operands)
    nodes = map(partial(tape.record, name), *(x.ravel().tolist() for x in arrays))
    return np.fromiter(nodes, np.intp, arrays[0].size).reshape(arrays[0].shape)


class Rough(NDArrayOperatorsMixin):
    """Plain doubles on the tape, such as phases and log₂ moduli, with what the kernels use of a NumPy array."""

    def __init__(self, tape: Tape, nodes: Indices | Node) -> None:
        self.tape, self.nodes = tape, np.asarray(nodes)

    @staticmethod
    def of(tape: Tape, numbers: Rough | ArrayLike) -> Rough:
        if isinstance(numbers, Rough):
            return numbers
        array = np.asarray(numbers)
        return Rough(tape, np.array(list(map(tape.double, array.ravel().tolist())), np.intp).reshape(array.shape))

    def apply(self, name: str, *operands: Rough | ArrayLike) -> Rough:
        return Rough(self.tape, _recorded(self.tape, name, *(Rough.of(self.tape, x).nodes for x in operands)))

    @property
    def _is_complex(self) -> bool:
        return any(self.tape.kinds[node] == "Z" for node in self.nodes.flat)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.nodes.shape

    @property
    def real(self) -> Rough:
        return self.apply("real", self) if self._is_complex else self

    @property
    def imag(self) -> Rough:
        return self.apply("imag", self)

    def __getitem__(self, index: Any) -> Rough:
        return Rough(self.tape, self.nodes[index])

    def __iter__(self) -> Iterator[Rough]:
        return (Rough(self.tape, row) for row in self.nodes)

    def __len__(self) -> int:
        return len(self.nodes)

    def __bool__(self) -> bool:
        raise TypeError("a kernel that is traced cannot branch on the values of a point")

    def reshape(self, *shape: Any) -> Rough:
        return Rough(self.tape, self.nodes.reshape(*shape))

    def _along(self, axis: int) -> Rough:
        return Rough(self.tape, np.moveaxis(self.nodes, axis, 0))

    def max(self, axis: int) -> Rough:
        return reduce(np.maximum, self._along(axis))  # type: ignore[arg-type]

    def min(self, axis: int) -> Rough:
        return reduce(np.minimum, self._along(axis))  # type: ignore[arg-type]

    def sum(self, axis: int) -> Rough:
        return reduce(np.add, self._along(axis))  # type: ignore[arg-type]

    def any(self, axis: int | None = None) -> Rough | bool:
        """Without an axis it is asked of all points, and the answer is that some may be true."""
        if axis is None:
            return any(self.tape.constant_of(node) != 0 for node in self.nodes.flat)
        return reduce(np.bitwise_or, self._along(axis))  # type: ignore[arg-type]

    def all(self, axis: int | None = None) -> Rough | bool:
        if axis is None:
            return all(self.tape.constant_of(node) for node in self.nodes.flat)
        return reduce(np.bitwise_and, self._along(axis))  # type: ignore[arg-type]

    def argmin(self, axis: int) -> Rough:
        least, *rest = self._along(axis)
        place = Rough.of(self.tape, np.zeros(least.shape))
        for n, candidate in enumerate(rest, start=1):
            is_less = candidate < least
            place, least = self.apply("where", is_less, n, place), self.apply("where", is_less, candidate, least)
        return place

    def __array_ufunc__(self, ufunc: np.ufunc, _: str, *operands: Any, **__: object) -> Any:
        if ufunc is np.exp2 and self._is_complex:
            return self.apply("exp", self * math.log(2))
        return self.apply(ufunc.__name__, *operands)

    def __array_function__(self, function: Any, _: object, arguments: Any, keywords: Any) -> Any:
        if function in (np.roll, np.broadcast_to, np.moveaxis, np.tile):
            return Rough(self.tape, function(self.nodes, *arguments[1:], **keywords))
        if function is np.concatenate:
            parts = [Rough.of(self.tape, part).nodes for part in arguments[0]]
            return Rough(self.tape, function(parts, *arguments[1:], **keywords))
        if function is np.shape:
            return self.shape
        if function in (np.where, np.angle):
            return self.apply(function.__name__, *arguments)
        if function in (np.any, np.all, np.max, np.min, np.sum):
            return getattr(self, function.__name__)(*arguments[1:], **keywords)
        return _COMPOSED[function](*arguments, **keywords)


def _nan_to_num(x: Rough, nan: float = 0, posinf: float = 1e308, neginf: float = -1e308) -> Rough:
    if x._is_complex:
        return x.apply("complex", _nan_to_num(x.real), _nan_to_num(x.imag))
    return x.apply("where", abs(x) < np.inf, x, x.apply("where", x > 0, posinf, x.apply("where", x < 0, neginf, nan)))


def _choose(index: Rough, choices: Rough | Sequence[Rough]) -> Rough:
    return reduce(
        lambda rest, n: index.apply("where", index == n, choices[n], rest), range(1, len(choices)), choices[0]
    )


def _einsum(subscripts: str, constants: Doubles, vector: Rough) -> Rough:
    """A linear map of a vector, whose equal entries are taken together."""
    total = Rough.of(vector.tape, 0j)
    for node in np.unique(vector.nodes):
        column = np.einsum(subscripts, constants, vector.nodes == node)
        total = vector.apply("multiply_add", column, Rough(vector.tape, node), total)
    return total


_COMPOSED: dict[object, Callable[..., Rough]] = {
    np.ptp: lambda x, axis: x.max(axis) - x.min(axis),
    np.nan_to_num: _nan_to_num,
    np.choose: _choose,
    np.take_along_axis: lambda x, index, axis: _choose(index, x._along(axis)[..., None]),
    np.einsum: _einsum,
}


class TracingArithmetic(Arithmetic):
    """Its backend only says to how many bits the constants are needed."""

    def __init__(self) -> None:
        super().__init__(MpfrBackend(53 * MOST_WORDS))
        self.tape = Tape()

    def number(self, exact: ExactLike) -> Traced:
        if hasattr(exact, "lanes"):
            return exact.lanes  # type: ignore[no-any-return]
        real = Traced(self, self.tape.number(exact.real))
        return real._apply("add", real, self.i * exact.imag) if exact.imag else real

    def vector(self, exact: Sequence[ExactLike]) -> Traced:
        return self.stack([self.number(entry) for entry in exact])

    def stack(self, scalars: Sequence[Tracked]) -> Traced:
        return Traced(self, np.array([scalar.value for scalar in scalars], np.intp))

    def zeros(self, *shape: int) -> Traced:
        return Traced(self, np.full(shape, ZERO))

    def held(self, doubles: Doubles) -> Traced:
        """Doubles, at their exact binary values."""
        return Traced(self, _recorded(self.tape, "held", Rough.of(self.tape, doubles).nodes))

    def turns(self, windings: Doubles) -> Tracked:
        return self.held(windings * 2) * self.i_pi

    @cached_property
    def i(self) -> Traced:
        return Traced(self, self.tape.record("i"))

    @cached_property
    def i_pi(self) -> Tracked:
        return self.number(pi(self.backend.bits)) * self.i

    def concatenate(self, parts: Sequence[Tracked], axis: int) -> Traced:
        return Traced(self, np.concatenate([part.value for part in parts], axis))

    def sum_products(
        self, left: Tracked, left_index: Indices, right: Tracked, right_index: Indices, target: Indices, length: int
    ) -> Traced:
        a, b = left.value[left_index], right.value[right_index]
        is_live = (a != ZERO) & (b != ZERO)
        pairs = list(zip(a[is_live].tolist(), b[is_live].tolist(), strict=True))
        rows, starts, counts = np.unique(target[is_live], return_index=True, return_counts=True)
        nodes = np.full(length, ZERO)
        nodes[rows] = [self.tape.sum_products(pairs[n : n + count]) for n, count in zip(starts, counts, strict=True)]
        return Traced(self, nodes)


def _operation(name: str) -> Callable[..., Traced]:
    def method(self: Traced, *others: Tracked | ExactLike) -> Traced:
        return self._apply(name, self, *map(self._coerce, others))

    return method


class Traced(Tracked):
    """`value` holds the nodes."""

    __slots__ = ()
    arithmetic: TracingArithmetic
    value: Indices  # type: ignore[assignment]

    def __init__(self, arithmetic: TracingArithmetic, nodes: Indices | Node) -> None:
        self.arithmetic, self.value = arithmetic, np.asarray(nodes)

    def _apply(self, name: str, *operands: Any) -> Self:
        tape = self.arithmetic.tape
        nodes = (x.value if isinstance(x, Traced) else Rough.of(tape, x).nodes for x in operands)
        return type(self)(self.arithmetic, _recorded(tape, name, *nodes))

    def _rough(self, name: str) -> Any:
        return Rough(self.arithmetic.tape, self._apply(name, self).value)

    modulus = property(lambda self: self._rough("absolute"))
    bound = property(lambda self: self._rough("bound"))
    log2_modulus = property(lambda self: np.log2(self.modulus))
    error = property(lambda self: np.fmin(np.log2(self.bound), np.inf))
    phase = property(lambda self: np.fmax(np.angle(self._rough("rough")), -np.pi))
    rough = property(lambda self: self._rough("rough"))

    @property
    def rough_imag(self) -> Doubles:
        imag = self._rough("rough").imag
        return np.where(abs(imag) < np.inf, imag, 0)

    def __getitem__(self, index: Any) -> Traced:
        return Traced(self.arithmetic, self.value[index])

    def reshape(self, *shape: int) -> Traced:
        return Traced(self.arithmetic, self.value.reshape(shape))

    def transposed(self) -> Traced:
        return Traced(self.arithmetic, self.value.T)

    def replaced(self, condition: Mask | bool, other: Tracked) -> Traced:
        return self._apply("where", condition, other, self)

    def negated_where(self, condition: Mask | bool) -> Traced:
        return self.replaced(condition, -self)

    def widened(self, error: Doubles | float) -> Traced:
        return self._apply("widened", self, np.exp2(error))

    def scaled(self, power_of_two: Doubles) -> Traced:
        return self._apply("scaled", self, power_of_two)

    __add__ = __radd__ = _operation("add")
    __mul__ = __rmul__ = _operation("multiply")
    __sub__, __truediv__, __neg__, sqrt, log1p = map(_operation, ("subtract", "divide", "negative", "sqrt", "log1p"))

    def log(self, side: Doubles | int | None = None) -> Tracked:
        log = self._apply("log", self)
        return log if side is None else log.turned_to(side * np.pi / 2)

    def dilog_and_log(self) -> tuple[Tracked, Tracked]:
        log = (-self).log1p()
        return self._apply("dilogarithm", log), log
