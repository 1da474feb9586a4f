"""Eight doubles in a register. Arithmetic on them computes nothing, but writes the LLVM code that will.

LLVM splits the vectors for a narrower processor. No flag lets it reassociate or contract an operation.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np
from llvmlite import ir

LANES = 8
DOUBLES, _INTEGERS = (ir.VectorType(kind, LANES) for kind in (ir.DoubleType(), ir.IntType(64)))
BUILDER: ContextVar[Any] = ContextVar("the function that is being written")


def _arithmetic(name: str, reflected: bool = False) -> Callable[[Vector, Vector | float], Vector]:
    def method(self: Vector, other: Vector | float) -> Vector:
        operands = (self.doubles, lifted(other).doubles)[:: -1 if reflected else 1]
        return Vector(getattr(BUILDER.get(), name)(*operands))

    return method


def _comparison(sign: str) -> Callable[[Vector, Any], Any]:
    def method(self: Vector, other: Vector | float) -> Vector:
        compare = BUILDER.get().fcmp_unordered if sign == "!=" else BUILDER.get().fcmp_ordered
        return Vector(compare(sign, self.doubles, lifted(other).doubles))

    return method


class Vector:
    """Doubles or truth values, with the operators of a NumPy array, and those of its functions in `FUNCTIONS`."""

    def __init__(self, value: Any) -> None:
        self.value = value

    @property
    def doubles(self) -> Any:
        return self.value if self.value.type == DOUBLES else BUILDER.get().uitofp(self.value, DOUBLES)

    @property
    def truths(self) -> Any:
        return (self != 0).value if self.value.type == DOUBLES else self.value

    __add__ = __radd__ = _arithmetic("fadd")
    __mul__ = __rmul__ = _arithmetic("fmul")
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", reflected=True)
    __lt__, __le__, __gt__, __ge__, __eq__, __ne__ = map(_comparison, ("<", "<=", ">", ">=", "==", "!="))

    def __neg__(self) -> Vector:
        return Vector(BUILDER.get().fneg(self.doubles))

    def __abs__(self) -> Vector:
        return _intrinsic("fabs", self)

    def __and__(self, other: Vector) -> Vector:
        return Vector(BUILDER.get().and_(self.truths, other.truths))

    def __or__(self, other: Vector) -> Vector:
        return Vector(BUILDER.get().or_(self.truths, other.truths))

    def __invert__(self) -> Vector:
        return Vector(BUILDER.get().not_(self.truths))

    def __getitem__(self, _: tuple[()]) -> Vector:
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, _: str, *operands: Vector | float) -> Vector:
        return FUNCTIONS[ufunc.__name__](*map(lifted, operands))

    def __array_function__(self, function: Callable[..., Any], _: object, operands: Any, __: object) -> Vector:
        return FUNCTIONS[function.__name__](*map(lifted, operands))


def lifted(x: Vector | float) -> Vector:
    return x if isinstance(x, Vector) else Vector(ir.Constant(DOUBLES, [float(x)] * LANES))


def _intrinsic(name: str, *operands: Vector | float) -> Vector:
    builder, full = BUILDER.get(), f"llvm.{name}.v{LANES}f64"
    kind = ir.FunctionType(DOUBLES, [DOUBLES] * len(operands))
    function = builder.module.globals.get(full) or ir.Function(builder.module, kind, full)
    return Vector(builder.call(function, [lifted(x).doubles for x in operands]))


def subroutine(key: Hashable, body: Callable[..., Sequence[Vector]], operands: Sequence[Vector]) -> list[Vector]:
    """`body(*operands)`, whose code is written once for each key. LLVM inlines what is short."""
    builder, name = BUILDER.get(), repr(key)
    if name not in builder.module.globals:
        # The number of results is known only once the body has run, so they are returned through a pointer.
        kind = ir.FunctionType(ir.VoidType(), [DOUBLES.as_pointer(), *[DOUBLES] * len(operands)])
        function = ir.Function(builder.module, kind, name)
        function.linkage = "internal"
        function.args[0].add_attribute("noalias")
        inner = ir.IRBuilder(function.append_basic_block())
        token = BUILDER.set(inner)
        results = body(*map(Vector, function.args[1:]))
        for n, result in enumerate(results):
            inner.store(result.doubles, inner.gep(function.args[0], [ir.IntType(64)(n)]))
        inner.ret_void()
        BUILDER.reset(token)
        function.results = len(results)
    function = builder.module.globals[name]
    places = variables(function.results)
    builder.call(function, [places[0], *(x.doubles for x in operands)])
    return [Vector(builder.load(place)) for place in places]


def variables(count: int) -> list[Any]:
    """The addresses of so many vectors on the stack."""
    builder = BUILDER.get()
    entry = ir.IRBuilder(builder.function.entry_basic_block)
    entry.position_at_start(builder.function.entry_basic_block)
    first = entry.alloca(ir.ArrayType(DOUBLES, count))
    builder.position_at_end(builder.block)
    return [builder.gep(first, [ir.IntType(32)(0), ir.IntType(32)(n)]) for n in range(count)]


def looked_up(name: str, table: Sequence[Sequence[float]], index: Vector) -> list[Vector]:
    """The row of a constant table for each lane. An index that is NaN or out of range gives the nearest row."""
    builder, width = BUILDER.get(), len(table[0])
    if name not in builder.module.globals:
        kind = ir.ArrayType(ir.IntType(8), 8 * width * len(table))
        constant = ir.GlobalVariable(builder.module, kind, name)
        constant.linkage, constant.global_constant, constant.align = "internal", True, 64
        constant.initializer = ir.Constant(kind, bytearray(np.array(table, float).tobytes()))
    start = builder.bitcast(builder.module.globals[name], ir.DoubleType().as_pointer())
    rows = builder.fptosi((clipped(index, 0, len(table) - 1) * width).doubles, _INTEGERS)
    columns = [ir.Constant(DOUBLES, None)] * width
    for lane in map(ir.IntType(32), range(LANES)):
        row = builder.gep(start, [builder.extract_element(rows, lane)])
        entries = (builder.load(builder.gep(row, [ir.IntType(64)(n)])) for n in range(width))
        columns = [builder.insert_element(column, x, lane) for column, x in zip(columns, entries, strict=True)]
    return list(map(Vector, columns))


def fma(a: Vector, b: Vector | float, c: Vector | float) -> Vector:
    """a b + c, rounded once."""
    return _intrinsic("fma", a, b, c)


def sqrt(x: Vector) -> Vector:
    return _intrinsic("sqrt", x)


def rint(x: Vector) -> Vector:
    return _intrinsic("rint", x)


def floor(x: Vector) -> Vector:
    return _intrinsic("floor", x)


def copysign(x: Vector | float, y: Vector) -> Vector:
    return _intrinsic("copysign", x, y)


def where(condition: Vector, x: Vector | float, y: Vector | float) -> Vector:
    return Vector(BUILDER.get().select(condition.truths, lifted(x).doubles, lifted(y).doubles))


def maximum(x: Vector, y: Vector) -> Vector:
    """As NumPy's, it is NaN if either is."""
    return where((x > y) | (x != x), x, y)


def minimum(x: Vector, y: Vector) -> Vector:
    return where((x < y) | (x != x), x, y)


def clipped(x: Vector, least: float, most: float) -> Vector:
    """NaN gives the least."""
    return where(x > most, most, where(x > least, x, least))


def exponent(x: Vector) -> Vector:
    """⌊log₂|x|⌋ of a normal number; −1023 for a smaller one, and 1024 for one that is not finite."""
    builder = BUILDER.get()
    bits = builder.lshr(builder.bitcast(abs(x).doubles, _INTEGERS), ir.Constant(_INTEGERS, [52] * LANES))
    return Vector(builder.sitofp(bits, DOUBLES)) - 1023


def power_of_two(whole: Vector) -> Vector:
    """Exact; zero below 2^−1022, and infinite above 2^1023."""
    builder = BUILDER.get()
    biased = builder.fptosi((clipped(whole, -1023, 1024) + 1023).doubles, _INTEGERS)
    return Vector(builder.bitcast(builder.shl(biased, ir.Constant(_INTEGERS, [52] * LANES)), DOUBLES))


def _polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    total = lifted(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = fma(total, x, coefficient)
    return total


def _into_range(x: Vector, y: Vector) -> tuple[Vector, Vector, Vector]:
    """Both in a unit in which the square of the larger neither underflows nor overflows, and that unit."""
    size = abs(x) + abs(y)
    is_small, is_large = size < 2.0**-500, size > 2.0**500
    factor, unit = (where(is_small, 2.0**n, where(is_large, 2.0**-n, 1)) for n in (600, -600))
    return x * factor, y * factor, unit


def hypot(x: Vector, y: Vector) -> Vector:
    x, y, unit = _into_range(x, y)
    return sqrt(fma(x, x, y * y)) * unit


def log2(x: Vector) -> Vector:
    """n + (2/ln 2) atanh((m − 1)/(m + 1)), with x = 2ⁿ m. Numbers below 2^−1022 count as zero."""
    n = exponent(x * math.sqrt(2))
    m = x * power_of_two(-n)
    t = (m - 1) / (m + 1)
    log = fma(t, _polynomial(t * t, [2 / math.log(2) / (2 * k + 1) for k in range(10)]), n)
    return where(x < 2.0**1022, where(x < 2.0**-1022, where(x < 0, math.nan, -math.inf), log), x + math.inf)


def exp2(x: Vector) -> Vector:
    """Exact for whole numbers. Results below 2^−1022 are zero."""
    n = rint(clipped(x, -2000, 2000))
    rest = _polynomial(x - n, [math.log(2) ** k / math.factorial(k) for k in range(14)])
    return where(abs(x) > 2000, 1, rest) * power_of_two(n)


def cos(x: Vector) -> Vector:
    reduced = fma(rint(x * (0.5 / math.pi)), -2 * math.pi, x)
    return _polynomial(reduced * reduced, [(-1) ** k / math.factorial(2 * k) for k in range(15)])


def arctan2(y: Vector, x: Vector) -> Vector:
    """Within the first octant, atan t = atan c + atan((t − c)/(1 + t c)), with c = 0, ¼ … 1."""
    x, y, _ = _into_range(x, y)
    is_steep = abs(y) > abs(x)
    low, high = where(is_steep, abs(x), abs(y)), where(is_steep, abs(y), abs(x))
    c, start = lifted(0), lifted(0)
    for quarter in (0.25, 0.5, 0.75, 1):
        is_past = low > high * (quarter - 0.125)
        c, start = where(is_past, quarter, c), where(is_past, math.atan(quarter), start)
    t = where(high == 0, low, fma(-c, high, low) / fma(c, low, high))
    angle = fma(t, _polynomial(t * t, [(-1) ** k / (2 * k + 1) for k in range(9)]), start)
    angle = where(is_steep, math.pi / 2 - angle, angle)
    return copysign(where(copysign(1, x) < 0, math.pi - angle, angle), y)


FUNCTIONS: dict[str, Callable[..., Vector]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "remainder": lambda x, y: fma(floor(x / y), -y, x),
    "negative": operator.neg,
    "absolute": abs,
    "sign": lambda x: where(x > 0, 1, where(x < 0, -1, x)),
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "isnan": lambda x: x != x,
    "bitwise_and": operator.and_,
    "bitwise_or": operator.or_,
    "invert": operator.invert,
    "fmin": lambda x, y: where((x < y) | (y != y), x, y),
    "fmax": lambda x, y: where((x > y) | (y != y), x, y),
    "sin": lambda x: cos(x - math.pi / 2),
    **{function.__name__: function for function in (sqrt, rint, floor, maximum, minimum, log2, exp2, cos, where)},
}
"""By NumPy's names."""
