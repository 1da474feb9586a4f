"""The loop functions as SymPy functions, with the names and arguments of LoopTools. It needs the extra `sympy`.

Every Passarino–Veltman coefficient can be imported by its name, such as `C12` or `D0012`. As a number, in `evalf` and
`lambdify`, a function is its coefficient of ε⁰ at μ² = 1. [`evaluate`][golem_mp.evaluate] keeps the poles.
"""

import math
import re
from dataclasses import replace
from functools import cache, partial
from typing import Any

import mpmath
import numpy as np
import sympy

from golem_mp.api.value import Value
from golem_mp.errors import InputError
from golem_mp.expressions.loop_functions import LETTERS, coefficient_named, name_of_id
from golem_mp.expressions.result import value_of, warn_about
from golem_mp.expressions.symbols import Problem
from golem_mp.kinematics.reading.expression_tree import Expression
from golem_mp.precision.binary import BITS_PER_DIGIT
from golem_mp.reduction.quantities import is_coefficient_name
from golem_mp.stability.request import Precision

_DOUBLE_BITS = 53


class LoopFunction(sympy.Function):  # type: ignore[misc]
    """The base of all of them. The name of the class is that of the coefficient."""

    def fdiff(self, argindex: int = 1) -> Any:
        """Another loop function: `C0_d1_d4` is the derivative of `C0` by its first and fourth arguments."""
        name, *arguments = type(self).__name__.split("_d")
        return _function("_d".join([name, *sorted([*arguments, str(argindex)], key=int)]))(*self.args)

    @classmethod
    def _should_evalf(cls, _: Any) -> int:
        """Floats as arguments must not turn it into a number, which would lose the poles."""
        return -1

    def _eval_evalf(self, prec: int) -> Any:
        if self.free_symbols:
            return None
        number = _finite_part(type(self).__name__, self.args, prec)[0]
        return sympy.Float(number.real, precision=prec) + sympy.I * sympy.Float(number.imag, precision=prec)

    def _call_of(self, function: str, printer: Any) -> str:
        arguments = ", ".join(map(printer._print, self.args))
        return f"{printer._module_format(f'{__name__}.{function}')}({type(self).__name__!r}, {arguments})"

    def _numpycode(self, printer: Any) -> str:
        return self._call_of("_loop_in_doubles", printer)

    _pythoncode = _numpycode

    def _mpmathcode(self, printer: Any) -> str:
        return self._call_of("_loop_in_mpmath", printer)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name, *by = type(self).__name__.split("_d")
        letters, arguments = name.rstrip("0123456789"), ", ".join(map(printer._print, self.args))
        symbol = letters.replace("DB", "B'") + f"_{{{name.removeprefix(letters)}}}"
        call = "".join(rf"\partial_{{{n}}} " for n in by) + rf"{symbol}\left({arguments}\right)"
        return call if exp is None else f"{call}^{{{exp}}}"


def _finite_part(name: str, arguments: Any, bits: int) -> Value:
    """Its digits are its own, however large the poles are."""
    parameters = {f"argument{n}": argument for n, argument in enumerate(arguments, start=1)}
    problem = Problem.checked(f"{name}[{', '.join(parameters)}]", parameters)
    formula = replace(problem.formula, tree=Expression("finite", (problem.formula.tree,)))
    precision = Precision.checked(math.ceil(bits / BITS_PER_DIGIT) + 1)
    value = value_of(replace(problem, formula=formula), precision)
    warn_about(value, precision)
    return value


def _loop_in_mpmath(name: str, *arguments: Any) -> Any:
    return +_finite_part(name, arguments, mpmath.mp.prec)[0]


def _loop_in_doubles(name: str, *arguments: Any) -> Any:
    def one(*numbers: Any) -> complex:
        return complex(_finite_part(name, numbers, _DOUBLE_BITS)[0])

    return np.vectorize(one, otypes=[complex])(*arguments)[()]


@cache
def _function(name: str) -> Any:
    legs = coefficient_named(name).legs
    attributes = {"nargs": legs * (legs + 1) // 2, "__module__": __name__, "__doc__": f"The coefficient {name}."}
    return type(name, (LoopFunction,), attributes)


def _by_id(letter: str, identifier: object, *arguments: Any) -> Any:
    return _function(name_of_id(letter, str(identifier)))(*arguments)


def __getattr__(name: str) -> Any:
    if name in [f"{letter}0i" for letter in LETTERS]:
        return partial(_by_id, name[0])
    try:
        if is_coefficient_name(re.sub(r"(_d[1-9][0-9]?)+$", "", name)):
            return _function(name)
    except InputError as error:
        raise AttributeError(str(error)) from None
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


_NAMED = ("A0", "A00", "B0", "B1", "B00", "B11", "B001", "B111", "DB0", "DB1", "DB00", "DB11", "C0", "D0", "E0", "F0")
__all__ = ["LoopFunction"]
__all__ += [*_NAMED, *(f"{letter}0i" for letter in LETTERS)]
