"""From text such as `2*(800^2+x^2)` to a tree. Nothing in the text is ever run as Python."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple, NoReturn

from gmpy2 import mpq

from golem_mp.errors import InputError, quote
from golem_mp.kinematics.reading.expression_tree import FUNCTIONS, Builder, Expression, number
from golem_mp.kinematics.reading.numbers import NotANumberError, is_formula, read_number
from golem_mp.kinematics.reading.sympy_numbers import expression_of
from golem_mp.precision.exact import exact_complex

_MOST_TOKENS, _LONGEST_NAME, _MOST_PARAMETERS = 2_000, 40, 200

_NAME = r"[^\W\d]\w*"
DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:`[0-9.]*)?(?:(?:[edqEDQ]|\*\^)[+-]?[0-9]+)?(?:_\w+)?"
_TOKEN = re.compile(rf"(?P<number>{DECIMAL})|(?P<name>{_NAME})|(?P<mark>\*\*|\S)")
SYNONYMS = {"**": "^", "×": "*", "·": "*", "−": "-", "π": "pi"}
_UNITS = ("i", "j")
_RESERVED = re.compile(rf"{'|'.join(FUNCTIONS)}|pi|π|nan|inf|infinity|[ij](?:[0-9]+(?:[edq][0-9]+)?(?:_\w+)?)?", re.I)
_FORTRAN_EXPONENT = re.compile(r"\s*[+-]?[0-9]*\.[0-9]+[+-][0-9]{3,4}\s*")


def read_expression(given: object, where: str) -> Expression:
    """A number in any spelling that `read_number` knows, or an expression; `where` names it in an error."""
    if isinstance(given, Expression):
        return given
    try:
        if not is_formula(given):
            return number(read_number(given, where).value)
    except NotANumberError:
        if not isinstance(given, str):
            raise
    try:
        return ExpressionParser(given, _tokens(given)).whole() if isinstance(given, str) else expression_of(given)
    except InputError as error:
        raise InputError(f"{where} = {quote(given)} {error}") from None


def check_name(name: object) -> str:
    """A name that a parameter can have."""
    if not isinstance(name, str) or not re.fullmatch(_NAME, name) or len(name) > _LONGEST_NAME:
        raise InputError(f"{quote(name)} cannot name a parameter: use a short word of letters, digits and _")
    if _RESERVED.fullmatch(name):
        raise InputError(f"{quote(name)} cannot name a parameter, since it means a number or a function")
    return name


def read_parameters(given: object, free: Collection[str] = ()) -> dict[str, Expression]:
    """The values of parameters by name. One may be defined by others, and is then written out.

    The `free` ones stay as names, whatever value they are given.
    """
    if not isinstance(given, Mapping):
        raise InputError(f'parameters must give values by name, like {{"x": "1/3"}}, not {quote(given)}')
    if len(given) > _MOST_PARAMETERS:
        raise InputError(f"there are {len(given):,} parameters, past the limit of {_MOST_PARAMETERS}")
    values = {check_name(name): read_expression(value, name) for name, value in given.items() if name not in free}
    for name in definition_order({name: value.names for name, value in values.items()}):
        try:
            values[name] = values[name].substituted(values)
        except InputError as error:
            raise InputError(f"{name} = {quote(given[name])} {error}") from None
    return values


def definition_order(needs: Mapping[str, Iterable[str]]) -> list[str]:
    """These parameters, each after those that its definition needs."""
    try:
        return [name for name in TopologicalSorter(needs).static_order() if name in needs]
    except CycleError as error:
        raise InputError(f"parameters are defined in a circle: {', '.join(error.args[1])}") from None


class Token(NamedTuple):
    kind: str
    text: str
    position: int


def _tokens(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        yield Token(str(match.lastgroup), SYNONYMS.get(match[0], match[0]), match.start())


class ExpressionParser:
    """sum = product (± product)…;  product = signed (*|/ signed)…;  signed = [±] atom [^ signed]."""

    _deepest = 40

    def __init__(self, text: str, tokens: Iterable[Token]) -> None:
        self._text = text
        self._build = Builder()
        self._tokens = [*tokens, Token("end", "", len(text))]
        self._next = 0

    def whole(self) -> Expression:
        if len(self._tokens) > _MOST_TOKENS:
            raise InputError(f"is past the limit of {_MOST_TOKENS:,} numbers, names and signs")
        if _FORTRAN_EXPONENT.fullmatch(self._text):
            raise InputError("is ambiguous: write an e before a Fortran exponent, or spaces round the sign of a sum")
        tree = self._sum(0)
        self._close("")
        return tree

    @property
    def _ahead(self) -> Token:
        return self._tokens[self._next]

    def _take(self, *texts: str) -> str | None:
        text = self._tokens[self._next].text
        if text not in texts:
            return None
        self._next += 1
        return text

    def _refuse(self, cause: str) -> NoReturn:
        place = "at the end" if self._ahead.kind == "end" else f"at character {self._ahead.position + 1}"
        raise InputError(f"is not a number or an expression: {place}, {cause}")

    def _close(self, closing: str) -> None:
        token = self._ahead
        if token.text == closing:
            self._next += 1
        elif token.text == ",":
            self._refuse("write a decimal point, not a comma")
        elif token.kind == "end":
            self._refuse("a ) is missing")
        elif token.kind != "mark" or token.text == "(":
            self._refuse(f"an operator such as * is missing before {quote(token.text)}")
        else:
            self._refuse("this ) closes nothing" if token.text == ")" else f"{quote(token.text)} has no meaning")

    def _negated(self, tree: Expression) -> Expression:
        return self._build.joined("product", [number(mpq(-1)), tree])

    def _sum(self, depth: int) -> Expression:
        terms = [self._product(depth)]
        while sign := self._take("+", "-"):
            term = self._product(depth)
            terms.append(self._negated(term) if sign == "-" else term)
        return self._build.joined("sum", terms)

    def _product(self, depth: int) -> Expression:
        start = self._next
        factors = [self._signed(depth)]
        while True:
            if self._is_imaginary_suffix(start):
                factors.append(self._atom(depth))
            elif sign := self._take("*", "/"):
                factor = self._signed(depth)
                factors.append(self._build.power(factor, number(mpq(-1))) if sign == "/" else factor)
            elif self._is_juxtaposed(depth):
                factors.append(self._signed(depth))
            else:
                return self._build.joined("product", factors)

    def _is_juxtaposed(self, depth: int) -> bool:
        """Whether a factor follows without a sign. In a point it may not, since spaces part the numbers of a row."""
        return False

    def _is_imaginary_suffix(self, start: int) -> bool:
        """As in 2i and 1/7j, which is i/7 as in a plain number. In x/2j or x^2j it could be read two ways."""
        if self._ahead.text.lower() not in _UNITS or self._tokens[self._next - 1].kind != "number":
            return False
        before = [token for token in self._tokens[start : self._next - 1] if token.text not in ("+", "-")]
        is_fraction = len(before) == 2 and before[0].kind == "number" and before[1].text == "/"
        if before and before[-1].text in ("/", "^") and not is_fraction:
            self._refuse(f"it is unclear what {self._ahead.text} multiplies: use parentheses")
        return True

    def _signed(self, depth: int) -> Expression:
        if depth > self._deepest:
            raise InputError(f"is nested past the limit of {self._deepest} levels")
        sign = self._take("+", "-")
        tree = self._atom(depth)
        if self._take("^"):
            tree = self._build.power(tree, self._signed(depth + 1))
        return self._negated(tree) if sign == "-" else tree

    def _atom(self, depth: int) -> Expression:
        token = self._ahead
        if self._take("("):
            tree = self._sum(depth + 1)
            self._close(")")
            return tree
        if token.kind == "name":
            return self._named(token.text, depth)
        if token.kind != "number":
            self._refuse("a number, a name or ( is expected")
        try:
            tree = self._number(token)
        except NotANumberError:
            self._refuse(f"{quote(token.text)} is malformed")
        self._next += 1
        return tree

    def _number(self, token: Token) -> Expression:
        return number(read_number(token.text, f"has, at character {token.position + 1}, a number").value)

    def _named(self, name: str, depth: int) -> Expression:
        word, is_called = name.lower(), self._tokens[self._next + 1].text == "("
        if word in FUNCTIONS and not is_called:
            self._refuse(f"{name} needs its argument in parentheses")
        if word not in FUNCTIONS and is_called:
            self._refuse(f"{quote(name)} is not one of the functions {', '.join(FUNCTIONS)}; a product needs a *")
        if word in ("nan", "inf", "infinity"):
            raise InputError("is not finite")
        if word not in (*FUNCTIONS, *_UNITS, "pi"):
            try:
                check_name(name)
            except InputError as error:
                self._refuse(str(error))
        self._next += 1
        if is_called:
            return self._build.function(word, self._atom(depth))
        if word in _UNITS:
            return number(exact_complex(0, 1))
        return Expression("pi") if word == "pi" else Expression("parameter", detail=name)
