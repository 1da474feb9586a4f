"""The right value in other conventions: signs, factors, the scale μ², and normalisations."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from golem_mp.comparison.causes.branches import scales_of
from golem_mp.comparison.causes.evidence import Mismatch, simple_numbers, to_double
from golem_mp.comparison.verdict import Cause
from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.point import Point
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.tracked import Arithmetic
from golem_mp.reduction import conventions

_PI = math.pi
_USUAL_FACTORS = {
    "i": 1j,
    "2": 2,
    "1/2": 1 / 2,
    "pi^2": _PI**2,
    "i pi^2": 1j * _PI**2,
    "1/(i pi^2)": -1j / _PI**2,
    "16 pi^2": 16 * _PI**2,
    "1/(16 pi^2)": 1 / (16 * _PI**2),
    "i/(16 pi^2)": 1j / (16 * _PI**2),
    "1/(2 pi)^4": (2 * _PI) ** -4,
}
_MEASURES = {
    "": 0.0,
    "exp(-gamma eps)": -np.euler_gamma,
    "(4 pi)^eps": math.log(4 * _PI),
    "(4 pi)^eps exp(-gamma eps)": math.log(4 * _PI) - np.euler_gamma,
    "pi^-eps": -math.log(_PI),
    "pi^-eps exp(-gamma eps)": -math.log(_PI) - np.euler_gamma,
}
"""By the logarithm of the factor that they amount to in μ²."""
_SECOND_ORDERS = {"": 0.0, "pi^2/6": _PI**2 / 6, "pi^2/12": _PI**2 / 12, "pi^2/3": _PI**2 / 3}


def convention_causes(mismatch: Mismatch, convention: str) -> Iterator[Cause]:
    """Those that need no point and no fit."""
    yield from _sign_causes(mismatch)
    yield from _normalisation_causes(mismatch, convention)
    yield from factor_causes(mismatch, fitted=False)


def _sign_causes(mismatch: Mismatch) -> Iterator[Cause]:
    ours, orders = mismatch.ours, mismatch.orders
    odd = "the odd powers of eps" if orders[-1] else "the eps^-1 coefficient"
    conjugated = -2j * ours.imag
    guesses = [
        (conjugated, "conjugate", "the complex conjugate: the imaginary part has the wrong sign"),
        (-2 * ours, "sign", "an overall sign"),
        (-2 * ours.real, "conjugate", "minus the complex conjugate: the real part has the wrong sign"),
        (-1j * ours.imag, "imaginary-part", "the imaginary part is missing"),
        (ours[:, ::-1] - ours, "order", "the coefficients are in reverse order: eps^-2 comes first"),
        (ours * [-2 * (n % 2) for n in orders], "sign", f"the sign of {odd}, as with n = 4 + 2 eps"),
    ]
    for alone, order in zip(np.eye(len(orders)), orders, strict=True):
        text = f"the complex conjugate of the eps^{order} coefficient: its imaginary part has the wrong sign"
        guesses += [(conjugated * alone, "conjugate", text)]
        guesses += [(-2 * ours * alone, "sign", f"the sign of the eps^{order} coefficient")]
    yield from (Cause(kind, text) for shift, kind, text in guesses if mismatch.is_shifted_by(shift))


def _normalisation_causes(mismatch: Mismatch, convention: str) -> Iterator[Cause]:
    """Factors of Γ(1 ± ε), (4π)^ε and the like, which act through the poles."""
    if not mismatch.feels_factors:
        return
    if mismatch.orders[-1]:
        yield from _whole_normalisations(mismatch, convention)
    for (measure, log), (name, second) in itertools.product(_MEASURES.items(), _SECOND_ORDERS.items()):
        for power, sign in itertools.product((1, -1) if log else (1,), (1, -1) if second else (1,)):
            shift = mismatch.times(power * log, sign * second)
            if mismatch.is_shifted_by(shift, 1.0 if log else 0.0):
                terms = [measure if power == 1 else f"1/[{measure}]"] if log else []
                terms += [f"(1 {'+' if sign == 1 else '-'} {name} eps^2)"] if second else []
                wanted = _exponent(convention) + np.array([power * log, sign * second])
                fitting = [other for other in conventions.NAMES if np.allclose(_exponent(other), wanted)]
                advice = f": try --convention {fitting[0]}" if fitting else ""
                yield Cause("normalisation", f"another normalisation, by a factor {' '.join(terms)}{advice}")


def _whole_normalisations(mismatch: Mismatch, convention: str) -> Iterator[Cause]:
    """Beyond ε⁰ the further terms of the Γ functions show."""
    terms = len(mismatch.orders) - 1
    for (measure, log), other in itertools.product(_MEASURES.items(), (conventions.DEFAULT, "collier", "bare")):
        for power in (1, -1) if log else (1,):
            exponent = _exponent(other, terms) - _exponent(convention, terms) + power * log * np.eye(terms)[0]
            if mismatch.is_shifted_by(mismatch.times(*exponent), 1.0 if log else 0.0):
                times = f"that of {other}, {'times' if power == 1 else 'over'} {measure}"
                yield Cause("normalisation", f"another normalisation: {times if log else f'try --convention {other}'}")


def _exponent(convention: str, terms: int = 2) -> NDArray[np.float64]:
    """The terms ε, ε² … in the logarithm of a convention's factor."""
    with HARDWARE["float64"].active():
        exponent = conventions.convention_exponent(Arithmetic(HARDWARE["float64"]), convention, terms + 1)
    return np.array([term.value.real for term in exponent]) if exponent else np.zeros(terms)


def factor_causes(mismatch: Mismatch, fitted: bool) -> Iterator[Cause]:
    ours = mismatch.ours * mismatch.given
    ratio = complex(np.vdot(ours, mismatch.theirs) / np.vdot(ours, ours))
    # A factor this close to 1 is just a loss of digits.
    if not 0 < abs(ratio) < math.inf or abs(ratio - 1) < 0.005:
        return
    phase, size, unit = (1, ratio.real, "") if abs(ratio.real) > abs(ratio.imag) else (1j, ratio.imag, " i")
    if not mismatch.is_near((phase * size - 1) * ours):
        return

    def found(spelling: str) -> Cause:
        return Cause("factor", f"an overall factor of {spelling}")

    if fitted:
        if mismatch.is_scaled_by(phase * size, fitted=True):
            yield found(f"{size:.7g}{unit}")
        return
    for (name, factor), sign in itertools.product(_USUAL_FACTORS.items(), (1, -1)):
        if abs(sign * factor / ratio - 1) < 0.01 and mismatch.is_scaled_by(sign * factor, 0.5):
            yield found(name if sign == 1 else f"-{name}")
    for power in (0, 1, -1, 2, -2, 4, -4):
        pi = f" {'/ ' if power < 0 else ''}pi{f'^{abs(power)}' if abs(power) > 1 else ''}" if power else ""
        for number, spelling, cost in simple_numbers(size / _PI**power):
            if mismatch.is_scaled_by(phase * number * _PI**power, cost + (1.5 if power else 0.5)):
                yield found(f"{spelling}{unit}{pi}")


def scale_causes(mismatch: Mismatch, point: Point, face: Face) -> Iterator[Cause]:
    """Another μ² multiplies a value by exp(ε L), with L the logarithm of the ratio."""
    if not mismatch.feels_factors:
        return
    mu2 = to_double(point.mu2).real
    usual = {1.0, mu2**2, math.sqrt(mu2), *(abs(scale) for scale in scales_of(point, face).values())}

    def is_at(other: float, cost: float, fitted: bool = False) -> bool:
        log = math.log(other) - math.log(mu2)
        return mismatch.is_shifted_by(mismatch.times(log), cost, fitted=fitted)

    def found(spelling: str) -> Cause:
        return Cause("mu2", f"another scale: it is the value at mu^2 = {spelling}, not {mu2:.7g}")

    logs = [log for log in _logarithms(mismatch) if 1e-4 < abs(log) < 200 and mu2 > 0]
    others = [mu2 * math.exp(log) for log in logs if mismatch.is_near(mismatch.times(log))]
    for other in others:
        for scale in usual:
            if abs(scale - other) < 0.01 * other and is_at(scale, 0.5 if scale == 1 else 1.0):
                yield found(f"{scale:.7g}")
        yield from (found(text) for number, text, cost in simple_numbers(other) if is_at(number, cost + 0.5))
        for root, text, cost in simple_numbers(math.sqrt(other)):
            if is_at(root**2, cost + 0.8):
                yield found(f"({text})^2")
    yield from (found(f"{other:.7g}") for other in others if is_at(other, 0.0, fitted=True))


def _logarithms(mismatch: Mismatch) -> list[float]:
    """The real L that fit the best-determined coefficient."""
    double, single = mismatch.ours[:, 0] * mismatch.given[:, 1], mismatch.ours[:, 1]
    if np.abs(double).max() > 1e-8:
        row = np.abs(double).argmax()
        return [float((mismatch.difference[row, 1] / double[row]).real)]
    if not mismatch.ours[:, :2].any():  # finite values, whose ε¹ shows L
        row = np.abs(mismatch.ours[:, 2]).argmax()
        return [float((mismatch.difference[row, 3] / mismatch.ours[row, 2]).real)]
    row = np.abs(mismatch.ours[:, :2]).max(axis=1).argmax()
    return [
        float(root.real) for root in np.roots([mismatch.ours[row, 0] / 2, single[row], -mismatch.difference[row, 2]])
    ]
