"""The parser of a point's expressions, extended to whole formulas in the notations of other programs."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NoReturn

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.expressions.loop_functions import LOOP_FUNCTION, Argument, is_of_package_x, loop_node, without_lists
from golem_mp.kinematics.reading.expression_tree import FUNCTIONS, MOST_BITS, Builder, Expression, number, too_long
from golem_mp.kinematics.reading.expressions import DECIMAL, SYNONYMS, ExpressionParser, Token
from golem_mp.kinematics.reading.numbers import Reading, read_number
from golem_mp.precision.exact import Exact, exact_complex, height

_OPERATOR, _BLANK = r"\\\[(?:Rule|RuleDelayed|Times)\]", r"\\\[(?:IndentingNewLine|InvisibleTimes)\]|\ufeff"
_CHARACTER = rf"(?!{_OPERATOR}|{_BLANK})\\\[[A-Za-z]+\]"
NAME = rf"(?:[^\W\d]|[$\uf6b5]|{_CHARACTER})(?:[\w$]|`(?=[^\W\d]|\\)|{_CHARACTER})*"
_NUMBER = DECIMAL.replace("(?:`", "(?:``?")
_TOKEN = re.compile(
    rf"(?P<number>{_NUMBER})|(?P<name>{NAME})|(?P<string>\"[^\"\n]+\"|'[^'\n]+')"
    rf"|(?P<comment>\(\*|#.*|^[ \t]*```.*|{_BLANK})|(?P<mark>\*\*|->|:>|{_OPERATOR}|\S)",
    re.MULTILINE,
)
_COMMENT_MARK = re.compile(r"\(\*|\*\)")
_CONTINUATION = re.compile(r"\\\r?\n[ \t]*")
_CONTEXT = re.compile(r"^(?:X|FeynCalc|FormCalc|LoopTools|Global|System)`")
_SYNONYMS = SYNONYMS | {":>": "->", "→": "->", "\uf522": "->", "\uf6b5": "D", "𝒹": "D", "Pi": "pi", "ⅈ": "I", "ⅇ": "E"}
_SYNONYMS |= dict.fromkeys(("Epsilon", "epsilon", "ϵ", "ε"), "eps") | {"µ": "ScaleMu"}
_SYNONYMS |= {r"\[Rule]": "->", r"\[RuleDelayed]": "->", r"\[Times]": "*"}
_CHARACTERS = {"ScriptD": "𝒹", "Micro": "µ", "ImaginaryI": "ⅈ", "ExponentialE": "ⅇ", "Lambda": "λ"}

_ELEMENTARY = (*FUNCTIONS, "log", "exp", "li2", "re", "conjugate")
_DEFINED = {
    ("den", 2): "1/(x - y)",
    ("im", 1): "Re[-I x]",
    ("abs", 1): "Sqrt[Re[x]^2 + Im[x]^2]",
    ("log", 2): "Log[y]/Log[x]",
    ("tan", 1): "Sin[x]/Cos[x]",
    ("arcsin", 1): "-I Log[I x + Sqrt[1 - x^2]]",
    ("arccos", 1): "Pi/2 - ArcSin[x]",
    ("arctan", 1): "I/2 (Log[1 - I x] - Log[1 + I x])",
    ("arctanh", 1): "(Log[1 + x] - Log[1 - x])/2",
    ("arccot", 1): "ArcTan[1/x]",
    ("arccoth", 1): "ArcTanh[1/x]",
    ("arcsinh", 1): "-I ArcSin[I x]",
    ("arccosh", 1): "Log[x + Sqrt[x + 1] Sqrt[x - 1]]",
    ("complex", 2): "x + I y",
    ("rational", 2): "x/y",
    ("ln", 1): "Log[x]",
    # Package-X. The sign of y is that of an infinitesimal imaginary part of x.
    ("ln", 2): "Re[Log[x]] + I Im[Log[Re[x] + I Im[x] Re[y]/Abs[Re[y]]]] Re[y]/Abs[Re[y]]",
    ("dilog", 2): "Re[Li2[x]] - I Im[Li2[Re[x] - I Im[x] Re[y]/Abs[Re[y]]]] Re[y]/Abs[Re[y]]",
    ("kallenλ", 3): "x^2 + y^2 + z^2 - 2 (x y + y z + z x)",
    ("discb", 3): "Sqrt[Kallenλ[x, y^2, z^2]]/x Log[(y^2 + z^2 - x + Sqrt[Kallenλ[x, y^2, z^2]])/(2 y z)]",
}
"""By name and number of arguments."""
_ALIASES = {f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "coth")}
_FUNCTIONS = {*_ELEMENTARY, *(name for name, _ in _DEFINED), *_ALIASES, "polylog"}
_CONSTANTS = {"pi": Expression("pi"), "EulerGamma": Expression("euler_gamma"), "I": number(exact_complex(0, 1))}
_NOT_FINITE = ("nan", "inf", "infinity", "complexinfinity", "indeterminate", "oo", "zoo")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_LONGEST_QUOTE = 60


class SourceText:
    """The words of Mathematica's plain text or of Python, and where they stand.

    `text` lacks the backslashes by which Mathematica breaks long numbers. A `place` still counts the lines as given.
    """

    def __init__(self, given: str) -> None:
        self._given, self.text = given, _CONTINUATION.sub("", given)
        self._breaks, self._removed = [0], [0]
        for match in _CONTINUATION.finditer(given):
            self._breaks.append(match.start() - self._removed[-1])
            self._removed.append(self._removed[-1] + len(match[0]))

    def place(self, position: int) -> str:
        position += self._removed[bisect_right(self._breaks, position) - 1]
        line = self._given.count("\n", 0, position) + 1
        return f"line {line}, column " + str(position - self._given.rfind("\n", 0, position))

    def tokens(self) -> Iterator[Token]:
        position = 0
        while match := _TOKEN.search(self.text, position):
            position = match.end()
            if match[0] == "(*":
                position = self._after_comment(match.start())
            elif match.lastgroup != "comment":
                yield Token(str(match.lastgroup), _usual_spelling(match[0]), match.start())

    def _after_comment(self, start: int) -> int:
        depth = 0
        for mark in _COMMENT_MARK.finditer(self.text, start):
            depth += 1 if mark[0] == "(*" else -1
            if not depth:
                return mark.end()
        raise InputError(f"{self.place(start)}: this comment is not closed by *)")


@lru_cache(maxsize=4096)
def _usual_spelling(word: str) -> str:
    if word[0] in "\"'":
        return word
    word = re.sub(_CHARACTER, _character, _CONTEXT.sub("", word))
    return _SYNONYMS.get(word, word)


def _character(match: re.Match[str]) -> str:
    """\\[Alpha] is α, so that a parameter can be given by either."""
    name = match[0][2:-1]
    letter = f"CAPITAL LETTER {name[7:]}" if name.startswith("Capital") else f"SMALL LETTER {name}"
    try:
        return _CHARACTERS.get(name) or unicodedata.lookup(f"GREEK {letter}")
    except KeyError:
        return match[0]


@dataclass(frozen=True, slots=True, eq=False)
class Formula:
    """A tree in which equal parts are one node. Beyond a point's kinds it has `loop` and more functions."""

    tree: Expression
    names: tuple[str, ...] = ()
    """Its symbols, in the order in which they first appear."""
    loops: tuple[Expression, ...] = ()
    length: int = 0
    """The bits of its longest number."""
    convention: str | None = None
    """That of the program whose notation it has."""
    warnings: tuple[str, ...] = ()
    source: SourceText | None = None
    spans: Mapping[int, tuple[int, int]] = field(default_factory=dict)
    """Where a node first stands in the source, by its identity."""
    rounded: Mapping[int, Reading] = field(default_factory=dict)
    """Likewise the numbers that look rounded."""

    def quoted(self, node: Expression) -> str | None:
        """A node as it was written, shortened, and in a long text with its place."""
        if self.source is None or id(node) not in self.spans:
            return None
        start, stop = self.spans[id(node)]
        text = " ".join(self.source.text[start : min(stop, start + 10 * _LONGEST_QUOTE)].split())
        if len(text) > _LONGEST_QUOTE:
            text = text[: _LONGEST_QUOTE - 3] + "..."
        return text if len(self.source.text) <= 2 * _LONGEST_QUOTE else f"{text} ({self.source.place(start)})"


def read_formula(text: str) -> Formula:
    if len(text) > limits.FORMULA_CHARACTERS:
        raise InputError(f"the text is longer than the limit of {limits.FORMULA_CHARACTERS:,} characters")
    return _FormulaParser(SourceText(text)).formula()


class _SharingBuilder(Builder):
    """The same operation gives the same node, which is evaluated once. The work goes with the text's length."""

    def __init__(self) -> None:
        super().__init__()
        self.length = 0
        self.nodes: dict[tuple[object, ...], Expression] = {}

    def shared(self, node: Expression) -> Expression:
        if node.kind == "number":
            self.length = max(self.length, height(node.detail))
        operands = [(each.detail,) if each.kind == "number" else id(each) for each in node.operands]
        return self.nodes.setdefault((node.kind, node.detail, *operands), node)

    def joined(self, kind: str, operands: list[Expression]) -> Expression:
        return operands[0] if len(operands) == 1 else self.shared(super().joined(kind, operands))

    def function(self, name: str, argument: Expression) -> Expression:
        return self.shared(super().function(name, argument) if name in FUNCTIONS else Expression(name, (argument,)))

    def power(self, base: Expression, exponent: Expression) -> Expression:
        return self.shared(super().power(base, exponent))

    def applied(self, definition: Expression, values: Mapping[str, Expression]) -> Expression:
        if definition.kind == "parameter":
            return values[definition.detail]
        operands = tuple(self.applied(operand, values) for operand in definition.operands)
        return self.shared(Expression(definition.kind, operands, definition.detail))

    def _degree(self, node: Expression) -> int:
        return abs(node.detail) if node.kind == "power" else 1

    def _counted(self, value: Exact) -> Exact:
        if height(value) > MOST_BITS:
            raise too_long()
        return value


@lru_cache
def _definition(name: str, count: int) -> Expression:
    return read_formula(_DEFINED[name, count]).tree


class _FormulaParser(ExpressionParser):
    """It adds the product without a sign, and  atom = name [ arguments ] | name ( arguments )."""

    _deepest = 100
    _build: _SharingBuilder

    def __init__(self, source: SourceText) -> None:
        self._source = source
        super().__init__(source.text, source.tokens())
        self._build = _SharingBuilder()
        self._numbers: dict[str, Expression] = {}
        self._symbols: dict[str, Expression] = {}
        self._spans: dict[int, tuple[int, int]] = {}
        self._rounded: dict[int, Reading] = {}
        self._convention: str | None = None
        self._warnings: list[str] = []

    def formula(self) -> Formula:
        self._skip_label()
        try:
            tree = self._sum(0)
            self._take(";")
            self._close("")
        except InputError as error:
            position = self._ahead.position if self._ahead.kind != "end" else len(self._text.rstrip())
            cause = re.sub(r"^(?=is |has |divides |makes )", "the expression ", str(error))
            raise InputError(f"{self._source.place(position)}: {cause}") from None
        loops = tuple(node for node in self._build.nodes.values() if node.kind == "loop")
        found = tuple(self._symbols), loops, self._build.length, self._convention, tuple(self._warnings)
        return Formula(tree, *found, self._source, self._spans, self._rounded)

    def _skip_label(self) -> None:
        """`amplitude =`, or the `Out[3]=` or `Out[3]//InputForm=` of a notebook."""
        words = " ".join(token.text for token in self._tokens[:9])
        if label := re.match(r"(?:Out \[ [0-9]+ \](?: / / \w+)?|[^\W\d]\w*) = (?!=)", words):
            self._next = label[0].count(" ")

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(cause)

    def _close(self, closing: str) -> None:
        found = self._ahead.text
        if found == closing:
            self._next += 1
        elif found == ",":
            self._refuse("this comma parts no arguments of a known function; a decimal needs a point")
        elif closing and found in ("", *_CLOSING.values()):
            self._refuse(f"a {closing} is missing")
        elif self._tokens[self._next - 1].text == ";":
            self._refuse("a second expression starts here: give one at a time")
        else:
            self._refuse(f"this {found} closes nothing" if found in ")]}" else f"{quote(found)} has no meaning here")

    def _spanned(self, node: Expression, first: int) -> Expression:
        if id(node) not in self._spans:
            self._spans[id(node)] = self._tokens[first].position, self._ahead.position
        return node

    def _sum(self, depth: int) -> Expression:
        first = self._next
        return self._spanned(super()._sum(depth), first)

    def _product(self, depth: int) -> Expression:
        first = self._next
        return self._spanned(super()._product(depth), first)

    def _negated(self, tree: Expression) -> Expression:
        node = super()._negated(tree)
        if id(tree) in self._spans:
            self._spans.setdefault(id(node), self._spans[id(tree)])
        return node

    def _is_imaginary_suffix(self, start: int) -> bool:
        """Only right after a number. Elsewhere i and j are symbols."""
        return self._tokens[self._next].text in ("i", "j") and self._is_suffix() and super()._is_imaginary_suffix(start)

    def _is_suffix(self) -> bool:
        before = self._tokens[self._next - 1]
        return before.kind == "number" and before.position + len(before.text) == self._ahead.position

    def _is_juxtaposed(self, depth: int) -> bool:
        token = self._tokens[self._next]
        if token.kind in ("mark", "end") and token.text != "(":
            return False
        before = self._tokens[self._next - 1]
        if token.kind == before.kind == "number" and self._tokens[self._next + 1].text != "^":
            self._refuse(f"an operator such as * is missing before {quote(token.text)}")
        if not depth and not self._warnings and "\n" in self._text[before.position : token.position]:
            place = self._source.place(token.position)
            self._warnings.append(f"{place}: this line starts without an operator, and is read as a factor")
        return True

    def _number(self, token: Token) -> Expression:
        if token.text not in self._numbers:
            reading = read_number(token.text.replace("``", "`"), "a number")
            node = self._numbers[token.text] = self._build.shared(number(reading.value))
            if reading.is_rounded:
                self._rounded[id(node)] = reading
        return self._numbers[token.text]

    def _atom(self, depth: int) -> Expression:
        token = self._tokens[self._next]
        if token.kind == "mark" and token.text != "(":
            hint = "; give the entries of a list one at a time" * (token.text == "{")
            self._refuse(f"a number, a name or ( is expected, not {quote(token.text)}{hint}")
        if token.kind != "string":
            return super()._atom(depth)
        self._next += 1
        return self._symbol(token.text[1:-1])

    def _symbol(self, name: str) -> Expression:
        if name not in self._symbols:
            self._symbols[name] = Expression("parameter", detail=name)
        return self._symbols[name]

    def _named(self, name: str, depth: int) -> Expression:
        following = self._tokens[self._next + 1]
        if following.text in ("[", "(") and self._is_called(name, following):
            return self._call(name, depth + 1)
        if following.text == "[":
            return self._symbol(self._verbatim())
        if name.lower() in _NOT_FINITE:
            self._refuse(f"{name} is not a finite number")
        is_unit = name in ("i", "j") and self._is_suffix()
        self._next += 1
        return _CONSTANTS.get("I" if is_unit else name) or self._symbol(name)

    def _is_called(self, name: str, bracket: Token) -> bool:
        """FormCalc's abbreviation F1 is a factor of a ( that follows after a space."""
        is_apart = bracket.text == "(" and self._text[bracket.position - 1].isspace()
        if is_apart and re.fullmatch(r"[A-F][1-9][0-9]*", name):
            return False
        return name.lower() in _FUNCTIONS or LOOP_FUNCTION.fullmatch(name) is not None

    def _verbatim(self) -> str:
        """A word with its brackets, such as Pair[k[1], k[2]], without spaces."""
        first, depth = self._next, 0
        while depth or self._next == first or self._ahead.text == "[":
            if self._ahead.kind == "end":
                self._refuse("a ] is missing")
            depth += (self._ahead.text == "[") - (self._ahead.text == "]")
            self._next += 1
        words = self._tokens[first : self._next]
        return "".join(
            " " * (before.kind != "mark" != word.kind) + word.text
            for before, word in zip([Token("mark", "", 0), *words], words, strict=False)
        )

    def _call(self, name: str, depth: int) -> Expression:
        first, closing, identifier = self._next, _CLOSING[self._tokens[self._next + 1].text], ""
        self._next += 2
        if name.endswith(("0i", "0iC")) and self._ahead.kind != "end":
            identifier = self._ahead.text.strip("\"'")
            self._next += 1
            self._close(",")
        arguments = self._arguments(name, closing, depth)
        try:
            if name in ("log", "ln") and len(arguments) == 2:  # Python has the base last
                return self._spanned(self._function("Log", arguments[::-1]), first)
            if name.lower() in _FUNCTIONS:
                return self._spanned(self._function(name, arguments), first)
            node = self._build.shared(loop_node(self._build, name, identifier, arguments))
        except InputError:
            self._next = first
            raise
        self._convention = "msbar" if is_of_package_x(name) else "feyncalc" if name == "PaVe" else self._convention
        return self._spanned(node, first)

    def _arguments(self, function: str, closing: str, depth: int) -> list[Argument]:
        arguments: list[Argument] = []
        while True:
            if self._ahead.kind == "name" and self._tokens[self._next + 1].text == "->":
                self._skip_option(function)
            elif opening := self._take("{", "["):
                arguments.append(self._list(_CLOSING[opening], depth))
            else:
                arguments.append(self._sum(depth))
            if not self._take(","):
                self._close(closing)
                return arguments

    def _list(self, closing: str, depth: int) -> list[Expression]:
        entries = [] if self._ahead.text == closing else [self._sum(depth)]
        while self._take(","):
            entries.append(self._sum(depth))
        self._close(closing)
        return entries

    def _skip_option(self, function: str) -> None:
        """Those of FeynCalc steer its algebra. Those of Package-X, such as Weights, would change the value."""
        if is_of_package_x(function) or function.lower() in _FUNCTIONS:
            self._refuse(f"the option {self._ahead.text} of {function} is not supported")
        self._next += 2
        depth = 0
        while self._ahead.kind != "end" and (depth or self._ahead.text not in (",", "]", ")")):
            depth += (self._ahead.text in _CLOSING) - (self._ahead.text in _CLOSING.values())
            self._next += 1

    def _function(self, given: str, arguments: list[Argument]) -> Expression:
        name = _ALIASES.get(given.lower(), given.lower())
        plain = without_lists(given, arguments)
        if name == "polylog":
            if len(plain) != 2 or plain[0].rational != 2:
                self._refuse(f"the only polylogarithm is {given}[2, x]")
            return self._build.function("li2", plain[1])
        if (name, len(plain)) in _DEFINED:
            return self._build.applied(_definition(name, len(plain)), dict(zip("xyz", plain, strict=False)))
        if name not in _ELEMENTARY or len(plain) != 1:
            self._refuse(f"{given} does not take {len(plain)} argument{'s' * (len(plain) != 1)}")
        return self._build.function(name, plain[0])
