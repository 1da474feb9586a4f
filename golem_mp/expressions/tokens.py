"""The words of Mathematica's plain text and of Python, and where they stand in a text."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache

from golem_mp.errors import InputError
from golem_mp.kinematics.reading.expressions import DECIMAL, SYNONYMS, Token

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


class Source:
    """A text without the backslashes by which Mathematica breaks long numbers. It still knows its lines."""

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
