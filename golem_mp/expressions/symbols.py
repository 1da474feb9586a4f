"""A formula together with the values of its symbols."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from golem_mp.errors import InputError, quote
from golem_mp.expressions.notation import Formula, read_formula
from golem_mp.kinematics.reading.expression_tree import Expression, number
from golem_mp.kinematics.reading.expressions import definition_order
from golem_mp.kinematics.reading.numbers import NotANumberError, Reading, read_number
from golem_mp.kinematics.reading.sympy_numbers import is_sympy, text_of
from golem_mp.precision.exact import height

SCALE = "the scale mu2"
"""μ² is held as one more symbol."""
_MEANINGS = {"eps": "the eps of the series", "D": "4 - 2 eps", "Finite": "FormCalc's mark", "ScaleMu": "sqrt(mu2)"}
_BUILT_IN = {"D": "4 - 2 eps", "Dminus4": "-2 eps", "E": "Exp[1]", "Finite": "1", "ScaleMu": f'Sqrt["{SCALE}"]'}
_LIKE_THE_SCALE = {"μ": "μ^2", "mu": "mu^2", "Mu": "Mu^2", "Mudim": "Mudim", "mudim": "mudim"}
"""Free symbols by which people mean the scale, each with its μ²."""
_LONG_TEXT = 1000

# A scan or a comparison brings the same texts at each point.
_read_short, _read_long = lru_cache(maxsize=1024)(read_formula), lru_cache(maxsize=2)(read_formula)


def is_built_in(name: str) -> bool:
    return name in _MEANINGS


def as_text(expression: object) -> str:
    if not isinstance(expression, str) and not is_sympy(expression):
        raise InputError(f"an expression must be text or one of SymPy's, not {quote(expression)}")
    return expression if isinstance(expression, str) else text_of(expression)


def formula_of(text: str) -> Formula:
    return (_read_long if len(text) > _LONG_TEXT else _read_short)(text)


def constant(reading: Reading) -> Formula:
    node = number(reading.value)
    return Formula(node, length=height(reading.value), rounded={id(node): reading} if reading.is_rounded else {})


def symbol_named(given: object) -> str:
    """In its usual spelling. A name that the parser cannot read, such as SymPy's m_{1}, stays as it is."""
    text = as_text(given)
    try:
        tree = formula_of(text).tree
    except InputError:
        return text
    if tree.kind != "parameter":
        raise InputError(f"{quote(given)} cannot be given a value, since it is no symbol")
    if tree.detail in _MEANINGS:
        advice = {"Finite": "", "ScaleMu": ": give mu2 instead"}.get(tree.detail, ": a fixed eps is the option epsilon")
        raise InputError(f"{quote(given)} cannot be given a value, since it is {_MEANINGS[tree.detail]}{advice}")
    return str(tree.detail)


def value_formula(given: object, where: str) -> Formula:
    if not is_sympy(given):
        with suppress(*[NotANumberError] * isinstance(given, str)):
            return constant(read_number(given, where))
    try:
        return formula_of(as_text(given))
    except InputError as error:
        raise InputError(f"{where} = {quote(given)}: {error}") from None


@dataclass(frozen=True)
class Problem:
    """`values` holds every symbol that the formula needs but `eps`, each after those that define it."""

    formula: Formula
    values: Mapping[str, Formula]
    given: tuple[str, ...]
    """The symbols that the user gave values, needed or not."""
    warnings: tuple[str, ...] = ()

    @staticmethod
    def checked(expression: object, parameters: object = None, mu2: object = None) -> "Problem":
        formula = formula_of(as_text(expression))
        if not isinstance(parameters, Mapping | None):
            raise InputError(f'parameters must give values by name, like {{"m": 173}}, not {quote(parameters)}')
        given: dict[str, Formula] = {}
        for key, value in (parameters or {}).items():
            if (name := symbol_named(key)) in given:
                raise InputError(f"the parameter {name} is given twice")
            given[name] = value_formula(value, name)
        known = {name: formula_of(text) for name, text in _BUILT_IN.items()} | given
        known[SCALE] = value_formula(("mu2" if "mu2" in given else 1) if mu2 is None else mu2, "mu2")
        needed = reached([*formula.names, SCALE], known)
        if unknown := [name for name in needed if name not in known and name != "eps"]:
            subject = f"{len(unknown):,} symbols have" if len(unknown) > 1 else "a symbol has"
            raise InputError(f"{subject} no value: {', '.join(unknown)}")
        order = definition_order({name: known[name].names for name in needed if name in known})
        problem = Problem(formula, {name: known[name] for name in order}, tuple(given))
        alike = [name for name in _LIKE_THE_SCALE if name in problem.values]
        if alike and mu2 is None and "mu2" not in given and any(each.loops for each in problem.formulas):
            advice = f"if it is the scale, give mu2 = {_LIKE_THE_SCALE[alike[0]]}"
            return replace(problem, warnings=(f"the integrals have mu2 = 1, whatever {alike[0]} is: {advice}",))
        return problem

    @property
    def formulas(self) -> list[Formula]:
        return [self.formula, *self.values.values()]

    @property
    def unused(self) -> list[str]:
        return [name for name in self.given if name not in self.values]

    def with_values(self, values: Mapping[str, Formula]) -> "Problem":
        return replace(self, values={**self.values, **values})

    def parameters_in(self, node: Expression) -> list[str]:
        """Those of the user that it depends on, directly or through others."""
        seen, waiting, names = set(), [node], []
        while waiting:
            if id(each := waiting.pop()) not in seen:
                seen.add(id(each))
                waiting += reversed(each.operands)
                names += [each.detail] * (each.kind == "parameter")
        return [name for name in reached(names, self.values) if name in self.given]

    def rounded(self, node: Expression) -> Reading | None:
        """The number that a node is, or a parameter stands for, if it looks rounded."""
        while node.kind == "parameter" and node.detail in self.values:
            node = self.values[node.detail].tree
        return self._rounded.get(id(node))

    @cached_property
    def _rounded(self) -> dict[int, Reading]:
        return {key: reading for formula in self.formulas for key, reading in formula.rounded.items()}

    def quoted(self, node: Expression) -> str:
        """A part of the formula, for a message."""
        if found := next(filter(None, (formula.quoted(node) for formula in self.formulas)), None):
            return found
        if not node.operands:
            return str(node)[:60]
        parts = [self.quoted(operand) for operand in node.operands[:3]]
        if node.kind == "product" and node.operands[0].rational == -1:
            return "-" + " ".join(parts[1:])
        sign = {"sum": " + ", "product": " ", "pow": "^"}.get(node.kind)
        exponent = f"^{node.detail}" if node.kind == "power" else ""
        return (
            sign.join(parts).replace("+ -", "- ") if sign else f"{'' if exponent else node.kind}({parts[0]}){exponent}"
        )


def reached(names: Iterable[str], values: Mapping[str, Formula]) -> list[str]:
    """These symbols, and those in their definitions."""
    found = list(seen := dict.fromkeys(names))
    for name in found:
        new = [other for other in (values[name].names if name in values else ()) if other not in seen]
        seen |= dict.fromkeys(new)
        found += new
    return found
