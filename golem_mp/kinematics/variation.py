"""How a point changes with the variables of a derivative: parameters, invariants and squared masses."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpc, mpq

from golem_mp import limits
from golem_mp.caching import cached_method
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.faces import read_label
from golem_mp.kinematics.parametric_point import Formulas
from golem_mp.kinematics.point import READERS, Point
from golem_mp.kinematics.reading.entries import is_stated
from golem_mp.kinematics.reading.expression_tree import number
from golem_mp.kinematics.reading.expressions import read_expression, read_parameters
from golem_mp.kinematics.reading.numbers import read_list
from golem_mp.precision.binary import from_mpc, pi, private_context, to_mpc
from golem_mp.precision.exact import Exact, exact_complex
from golem_mp.precision.polynomials import Jet, Powers, powers_of
from golem_mp.precision.rational_functions import VARIABLE

Variable = str | tuple[int, ...]
"""A parameter; or, counted from 0, the propagator of a squared mass or the two of an invariant."""
_FIRST_BITS = 512


def read_variables(given: object, legs: int) -> list[Variable]:
    """One for each differentiation."""
    entries = read_list([given] if isinstance(given, str) else given, "derivative")
    if len(entries) > limits.DERIVATIVE:
        raise InputError(f"a derivative of order {len(entries):,} is past the limit of {limits.DERIVATIVE}")
    variables: list[Variable] = []
    for entry in entries:
        if isinstance(entry, str) and not entry.strip().isdecimal():
            variables.append(entry.strip())
        elif not isinstance(entry, list | tuple):
            variables.append((read_label(legs, entry, "derivative"),))
        elif len(entry) == len(pair := {read_label(legs, label, "derivative") for label in entry}) == 2:
            variables.append(tuple(sorted(pair)))
        else:
            raise InputError(f"{quote(entry)} in derivative must be two different labels i, j, for (r_i - r_j)^2")
    return variables


class Changes(NamedTuple):
    """S less its value at the point, the offsets if there are any, and ln μ² less its value."""

    s: list[list[Jet]]
    offsets: list[list[Jet]] | None
    log_mu2: Jet


class _Taylor:
    """The algebra of jets. Irrational functions are rounded to so many bits."""

    def __init__(self, fixed: Mapping[str, Any], steps: Mapping[str, Jet], top: Powers, bits: int) -> None:
        self._fixed, self._steps, self._top, self._bits = fixed, steps, top, bits
        self.is_exact, self.has_root_of_zero = True, False

    def number(self, value: Exact) -> Jet:
        return Jet.of(value, self._top)

    @cached_method
    def parameter(self, name: str) -> Jet:
        own: Jet = read_parameters(self._fixed, self._steps.keys() - {name})[name].over(self)
        return own + self._steps[name]

    def power(self, base: Jet, exponent: int) -> Jet:
        return base**exponent

    def _value(self, function: Callable[..., mpc], *arguments: Exact) -> Exact:
        with private_context(self._bits):
            return from_mpc(mpc(function(*map(to_mpc, arguments))))

    def function(self, name: str, *arguments: Any) -> Jet:
        self.is_exact = False
        if name in ("pi", "constant"):
            return self.number(arguments[0].to(self._bits) if arguments else pi(self._bits))
        x: Jet = arguments[0]
        if name in ("sin", "cos"):
            sine, cosine = self._value(gmpy2.sin, x.constant), self._value(gmpy2.cos, x.constant)
            cycle = sine, cosine, -sine, -cosine
            return x.composed(lambda n: cycle[(n + (name == "cos")) % 4] / math.factorial(n))
        if not x.constant and any(argument.change for argument in arguments):
            raise InputError("the kinematics have no derivative here, since they hold a root or a power of zero")
        self.has_root_of_zero |= not x.constant
        if name == "sqrt":
            return x.raised(mpq(1, 2), self._value(gmpy2.sqrt, x.constant))
        exponent = arguments[1]
        power = x.raised(exponent.constant, self._value(pow, x.constant, exponent.constant))
        if exponent.change:
            growth = exponent.change * (x.log_change() + self._value(gmpy2.log, x.constant))
            power *= growth.composed(lambda n: mpq(1, math.factorial(n)))
        return power


@dataclass(eq=False)
class Variation:
    """The `record` holds the expressions that the point was read from, if it has parameters."""

    point: Point
    record: Mapping[str, Any]
    variables: list[Variable]
    is_mirrored: bool = False
    is_doubled: bool = False
    is_exact: bool = field(init=False)

    def __post_init__(self) -> None:
        orders = Counter(self.variables)
        self.top = tuple(orders.values())
        self._steps = {x: Jet({powers_of(len(orders), [n]): mpq(1)}, self.top) for n, x in enumerate(orders)}
        self._named = {x: step for x, step in self._steps.items() if isinstance(x, str)}
        self._formulas = Formulas(self.record)
        if route := self.point.route:
            at_end = {**self._formulas.fixed, route.name: number(route.vertices[-1] if route.vertices else mpq(0))}
            self._formulas = Formulas({**self.record, "parameters": at_end})
            if not route.vertices:  # for a series it stays a variable
                self._named[route.name] = self._named.get(route.name, Jet({}, self.top)) + VARIABLE
        self.is_exact = not self.point.irrational
        for name in self._named:
            self._check_parameter(name)
        self._most_bits = 0
        self._first = self._changes(_FIRST_BITS)

    @cached_property
    def doubled(self) -> Changes:
        """Through twice the order. A root halves orders: √(x²) has a kink that the first order of x² does not show."""
        return replace(self, variables=2 * self.variables, is_doubled=True).changes(0)

    def _check_parameter(self, name: str) -> None:
        if not READERS.keys() & self.record.keys():
            raise InputError(f"a derivative by {quote(name)} needs a point that is given with its parameters")
        if name not in (fixed := self._formulas.fixed):
            raise InputError(f"{quote(name)} in derivative is no parameter of the point, which has {quote([*fixed])}")

    @cached_property
    def mirrored(self) -> "Variation":
        """That of the conjugate point."""
        return replace(self, is_mirrored=True)

    def changes(self, bits: int) -> Changes:
        """Good to many more than these bits. An exact arithmetic gets the most that were asked for so far."""
        bits = self._most_bits if bits == math.inf else bits
        self._most_bits = max(self._most_bits, bits)
        return self._first if self.is_exact or 4 * bits <= _FIRST_BITS else self._changes(4 * bits)

    def _changes(self, bits: int) -> Changes:
        point, zero = self.point, Jet({}, self.top)
        legs, offsets = len(point.s), point.irrational.sharp(bits).offsets if point.irrational else point.offsets
        s, moves, log_mu2 = [[zero] * legs for _ in range(legs)], [[zero] * 4] * legs, zero
        if self._named:
            *rows, (log_mu2,) = self._of_parameters(bits)
            s, moves = rows[:legs], rows[legs:] or moves
        for variable, step in self._steps.items():
            if not isinstance(variable, str):
                for i, row in enumerate(s):
                    for j in range(legs):
                        rate = {i, j} == set(variable) if len(variable) == 2 else -(i, j).count(variable[0])
                        row[j] = row[j] + step * int(rate) if rate else row[j]
        if self.is_mirrored:
            s, log_mu2 = [[entry.conjugate() for entry in row] for row in s], log_mu2.conjugate()
        if offsets is None:
            return Changes(s, None, log_mu2)
        moved = [[a + b for a, b in zip(*pair, strict=True)] for pair in zip(moves, offsets, strict=True)]
        return Changes(s, moved, log_mu2)

    def _of_parameters(self, bits: int) -> list[list[Jet]]:
        """The rows of the changes of S, of the offsets if there are any, and of ln μ²."""
        rows = self._rows(bits)
        if not self.is_exact:
            pairs = zip(rows, self._rows(2 * bits), strict=True)
            rows = [[_without_noise(*jets, bits) for jets in zip(*pair, strict=True)] for pair in pairs]
        legs = len(self.point.s)
        if any(rows[i][j] - rows[j][i] for i in range(legs) for j in range(i)):
            raise InputError("s is symmetric at this point only, and so has no derivative")
        if self._formulas.kind == "momenta" and any(rows[-2]):
            raise InputError("a derivative needs momenta that sum to zero for all values of its parameters")
        free = read_parameters(self._formulas.fixed, self._named)
        stated = filter(is_stated, read_list(self.record.get("leg_masses2") or (), "leg_masses2"))
        names = {name for shell in stated for name in read_expression(shell, "leg_masses2").substituted(free).names}
        if self.point.notes and (names or any(map(any, rows[legs:-1]))):
            self._check_unmoved(bits)
        return rows

    def _check_unmoved(self, bits: int) -> None:
        written = self._formulas.cayley(_Taylor(self._formulas.fixed, self._named, self.top, bits), self._named)
        s = self.point.irrational.sharp(bits).s if self.point.irrational else self.point.s
        misses = [a.constant - b for pair in zip(written, s, strict=True) for a, b in zip(*pair, strict=True)]
        if max(abs(miss.real) for miss in misses) * 2 ** (bits // 2) > max(abs(x.real) for row in s for x in row):
            raise InputError("rounded momenta were moved, which has no derivative: write them exactly, or give exact")

    def _rows(self, bits: int) -> list[list[Jet]]:
        formulas, names = self._formulas, self._named
        algebra = _Taylor(formulas.fixed, names, self.top, bits)
        rows = [*formulas.cayley(algebra, names), *(formulas.offsets(algebra, names) or ())]
        mu2 = formulas.tables[2].substituted(read_parameters(formulas.fixed, names)).over(algebra)
        self.is_exact &= algebra.is_exact
        if algebra.has_root_of_zero and not self.is_doubled:
            _ = self.doubled  # raises if the root is that of a higher order
        return [*([entry.change for entry in row] for row in rows), [mu2.log_change()]]


def _without_noise(rough: Jet, fine: Jet, bits: int) -> Jet:
    """A part that shrinks as the bits are doubled is zero. That keeps a mass shell, and so the infrared poles."""

    def part(a: Exact, b: Exact) -> Exact:
        if abs(a - b) * 2 ** (bits // 2) <= abs(b):
            return b
        if abs(b) * 2 ** (bits // 4) > (abs(a) or mpq(1, 2**bits)):
            raise InputError("the kinematics have no derivative here, or it cancels too far to be told from zero")
        return mpq(0)

    terms = {p: exact_complex(part(rough[p].real, z.real), part(rough[p].imag, z.imag)) for p, z in fine.terms.items()}
    return Jet({powers: term for powers, term in terms.items() if term}, fine.top)
