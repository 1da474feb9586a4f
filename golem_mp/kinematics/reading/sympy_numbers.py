"""SymPy's numbers as our expressions, and our series as SymPy's. SymPy is used only once the user has imported it."""

import itertools
import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from gmpy2 import mpq
from mpmath import libmp

from golem_mp.errors import InputError, quote
from golem_mp.kinematics.reading.expression_tree import FUNCTIONS, MOST_BITS, Builder, Expression, number, too_long
from golem_mp.precision.binary import BITS_PER_DIGIT, exact_log2_modulus, from_mpmath
from golem_mp.precision.exact import Exact, exact_complex, height


def is_sympy(given: object) -> bool:
    """Whether this is a SymPy expression, other than a matrix."""
    sympy: Any = sys.modules.get("sympy")
    return isinstance(given, getattr(sympy, "Expr", ())) and not given.is_Matrix  # type: ignore[attr-defined]


def is_exact_sympy(given: Any) -> bool:
    return is_sympy(given) and not given.has(sys.modules["sympy"].Float)


def plain_parts(given: Any) -> tuple[Any, Any] | None:
    """a and b of a + b i, if each is a fraction or a float."""
    real, rest = given.as_coeff_Add()
    imag, unit = rest.as_coeff_Mul()
    is_plain = all(part.is_Rational or part.is_Float for part in (real, imag))
    return (real, imag) if is_plain and (rest == 0 or unit is sys.modules["sympy"].I) else None


def shortest_spelling(given: Any) -> str:
    """The shortest decimal that gives this `Float` at its own precision."""
    _check_size(given)
    spellings = (libmp.to_str(given._mpf_, n) for n in itertools.count(libmp.prec_to_dps(given._prec)))
    return str(next(text for text in spellings if libmp.from_str(text, given._prec, "n") == given._mpf_))


def expression_of(given: Any) -> Expression:
    """The tree of a SymPy number. As in text, the floats within it count as exact decimals."""
    sympy, build = sys.modules["sympy"], Builder()
    if given.free_symbols:
        name = min(map(str, given.free_symbols))
        raise InputError(
            f"has the symbol {name}, but must be a number: give {name} a value with subs"
            + (", or use golem_mp.eps" if name.startswith("eps") else "")
        )
    if given.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
        raise InputError("is not finite")

    def tree(node: Any) -> Expression:
        if node.is_Rational or node is sympy.I:
            return number(mpq(node.p, node.q) if node.is_Rational else exact_complex(0, 1))
        if node is sympy.pi:
            return Expression("pi")
        if node.is_Add or node.is_Mul:
            return build.joined("sum" if node.is_Add else "product", list(map(tree, node.args)))
        if node.is_Pow and (2 * node.exp).is_Integer:
            return build.power(tree(node.base), tree(node.exp))
        if any(node.func is getattr(sympy, name) for name in FUNCTIONS):
            return build.function(node.func.__name__, tree(node.args[0]))
        return Expression("constant", detail=Constant(node))

    decimals = {x: mpq(shortest_spelling(x)) for x in given.atoms(sympy.Float)}
    return tree(given.xreplace({x: _fraction(decimal) for x, decimal in decimals.items()}))


@dataclass(frozen=True, slots=True)
class Constant:
    """A number that only SymPy can evaluate, such as log(2) or EulerGamma."""

    source: Any

    def to(self, bits: int) -> Exact:
        try:
            parts = self.source.evalf(math.ceil(bits / BITS_PER_DIGIT) + 5, strict=True).as_real_imag()
        except ArithmeticError:
            parts = (self.source,)
        if not all(part.is_Float or part == 0 for part in parts):
            raise InputError(f"holds {quote(self.source)}, which SymPy cannot evaluate to a given precision")
        return exact_complex(*(from_mpmath(_check_size(part)) if part else 0 for part in parts))

    @property
    def weight(self) -> int:
        """The bits that it may cancel against other numbers, as for a power."""
        fractions, rough = self.source.atoms(sys.modules["sympy"].Rational), self.to(64)
        exponent = abs(round(exact_log2_modulus(rough))) if rough else 0
        return 2 * sum(height(mpq(x.p, x.q)) for x in fractions) + 2 + exponent


def _check_size(real: Any) -> Any:
    if abs(sum(real._mpf_[2:])) > MOST_BITS:
        raise too_long()
    return real


def _fraction(real: Exact) -> Any:
    return sys.modules["sympy"].Rational(int(real.numerator), int(real.denominator))


def to_sympy(terms: Iterable[tuple[int, Exact]], digits: int | None = None) -> Any:
    """Σ c εⁿ in `Symbol("eps")`, from the pairs (n, c). With `digits`, the c become floats."""
    sympy = sys.modules["sympy"]

    def real(x: Exact) -> Any:
        return _fraction(x) if digits is None else _fraction(x).evalf(digits)

    return sympy.Add(*((real(c.real) + real(c.imag) * sympy.I) * sympy.Symbol("eps") ** n for n, c in terms))


def text_of(given: Any) -> str:
    """A SymPy expression as the text of a formula. Its floats become exact decimals, and odd names go in quotes."""

    class Printer(sys.modules["sympy"].StrPrinter):  # type: ignore[misc]
        def _print_Float(self, node: Any) -> str:
            return shortest_spelling(node)

        def _print_Integer(self, node: Any) -> str:
            return str(mpq(node.p))

        def _print_Rational(self, node: Any) -> str:
            return str(mpq(node.p, node.q))

        def _print_Exp1(self, _: Any) -> str:
            return "exp(1)"

        def _print_Symbol(self, node: Any) -> str:
            return str(node.name) if node.name.isidentifier() and node.name not in ("I", "pi") else f'"{node.name}"'

        def _print_Function(self, node: Any) -> str:
            """With square brackets an unknown function is no product."""
            return f"{node.func.__name__}[{self.stringify(node.args, ', ')}]"

    return str(Printer({"order": "none"}).doprint(given))
