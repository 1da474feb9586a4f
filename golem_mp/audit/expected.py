"""What a library should have returned, under the settings in force, for many points at once.

With a/ε² + (u + b)/ε + c for our series, in which u is the ultraviolet pole, the finite part becomes

    LoopTools   c + u Δ + b ln(λ²/μ²), with the last term only for a photon mass λ² > 0
    COLLIER     c + u (Δ_UV + ln(μ²_UV/μ²_IR)) + b Δ_IR⁽¹⁾ + a Δ_IR⁽²⁾, at μ² = μ²_IR

LoopTools' single pole is `uvdiv` times u, plus b.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from golem_mp.api.batch import Batch
from golem_mp.api.loop import Loop
from golem_mp.api.photon_mass import infrared_regions
from golem_mp.api.value import exact_uv_pole
from golem_mp.audit.calls import SETTINGS
from golem_mp.compat.looptools import LoopToolsSettings
from golem_mp.errors import GolemError
from golem_mp.kinematics.batch.reader import Reader
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.kinematics.reading.near_misses import SUSPICIOUS
from golem_mp.kinematics.reading.numbers import ROUNDED_FROM
from golem_mp.reduction.quantities import Integral, passarino_veltman

DIGITS = 15
"""Those of our values, and so the most that are counted."""
SINGULAR = "the coefficient is singular there, and came only as a part of a table"
_BAD_POINT = "the arguments are no valid point"
_COLLINEAR = "the photon mass does not regulate its divergence: call setlambda(0), or give the particles their masses"
_SMALL_MASS = "it has a mass that was declared infinitesimal, by SetMinf2_cll or AddMinf2_cll"
_NO_RATIONAL = "the rational terms of infrared origin are switched off"
REASONS = (None, SINGULAR, _BAD_POINT, _COLLINEAR, _SMALL_MASS, _NO_RATIONAL)
"""Why a value is not judged."""

Complexes = NDArray[np.complex128]
Columns = dict[str, NDArray[np.float64]]
"""Each setting at every point."""


@dataclass(slots=True)
class Expected:
    """The arrays are by point, then by name, and then by the power of ε: 0, −1 and −2."""

    arguments: Complexes
    """As the library takes them."""
    plain: Complexes
    shifts: Complexes
    """What the settings add."""
    scales: NDArray[np.float64]
    """What an error is measured against, if that is not the largest coefficient of `plain`; otherwise 0."""
    reasons: NDArray[np.int8]
    """Places in `REASONS`."""


def expected(
    library: str, legs: int, names: Sequence[str], settings: NDArray[np.float64], arguments: Complexes, *, exact: bool
) -> Expected:
    quantities = [passarino_veltman(legs, name) for name in names]
    setting = dict(zip(SETTINGS[library], settings.T, strict=True))
    is_fit = np.isfinite(arguments).all(axis=1) & np.isfinite(settings).all(axis=1) & (settings[:, 0] > 0)
    if library == "looptools":
        arguments = _as_looptools_takes(arguments, setting, legs, is_fit, all(n[:2] == "DB" for n in names), exact)
    size = len(arguments), len(names)
    plain, reasons = np.zeros((*size, 3), complex), np.full(size, REASONS.index(_BAD_POINT), np.int8)
    found = Expected(arguments, plain, np.zeros_like(plain), np.zeros(size), reasons)

    invariants = arguments[:, :-legs] if exact else _snapped_ahead(arguments, legs)

    def reader(rows: NDArray[np.intp]) -> Reader:
        columns = {"masses2": arguments[rows, -legs:], "mu2": settings[rows, 0]}
        return Reader.of("invariants", invariants[rows], columns, exact=exact, snap=not exact and "noise")

    waiting = [np.flatnonzero(is_fit)] if is_fit.any() else []
    while waiting:
        rows = waiting.pop()
        points = reader(rows)
        try:
            _compute(found, rows, Batch(points), quantities, library)
        except GolemError:  # it belongs to one point, which is most likely among those that are read exactly
            alone = points.doubtful if len(points.doubtful) else np.arange(len(rows))
            parts = [np.delete(rows, alone), *rows[alone, None]] if len(rows) > 1 else []
            waiting += [part for part in parts if len(part)]

    with np.errstate(all="ignore"):
        moduli = _moduli_of_s(arguments, legs)
        largest = moduli.max(axis=1)
        uv = _ultraviolet_poles(plain, legs, names, largest == 0)
        if library == "collier":
            _with_collier_settings(found, setting, uv, quantities)
        else:
            _with_looptools_settings(found, setting, uv, largest == 0)
            has_photon = (setting["lambda"] > 0) & (arguments[:, -legs:] == 0).any(axis=1) & (largest > 0)
            rows = np.flatnonzero(has_photon & (reasons != REASONS.index(_BAD_POINT)).all(axis=1))
            # The divergences follow from the zeros of S, so one point of each kind is asked.
            zeros = np.hstack([moduli[rows] == 0, moduli[rows] < float(SUSPICIOUS) * largest[rows, None]])
            _, firsts, kinds = np.unique(zeros, return_index=True, return_inverse=True, axis=0)
            for kind, first in enumerate(rows[firsts]):
                s = reader(np.array([first])).point(0).s
                refused = [not all(is_soft for _, is_soft in infrared_regions(s, each)) for each in quantities]
                reasons[np.ix_(rows[kinds.ravel() == kind], refused)] = REASONS.index(_COLLINEAR)
        own, shifted = (np.abs(series).max(axis=2) for series in (plain, plain + found.shifts))
        natural = np.where(largest > 0, largest, settings[:, 0])[:, None] ** [float(each.k) for each in quantities]
        found.scales = np.where(shifted > own, shifted, np.where(own == 0, natural, 0))
    return found


def _compute(
    found: Expected, rows: NDArray[np.intp], batch: Batch, quantities: list[Integral], convention: str
) -> None:
    with warnings.catch_warnings(action="ignore"):
        values = batch._values(quantities, {"digits": DIGITS, "convention": convention})
    for n, each in enumerate(values):
        found.plain[rows, n] = each.laurent[:, ::-1]
        lacking = (each.digits < DIGITS) & (np.isinf(each.error) | each.laurent.any(axis=1))
        found.reasons[rows, n] = np.where(
            each.is_singular, REASONS.index(SINGULAR), lacking * REASONS.index(_BAD_POINT)
        )


def _as_looptools_takes(
    arguments: Complexes, setting: Columns, legs: int, is_fit: NDArray[np.bool_], is_derivative: bool, exact: bool
) -> Complexes:
    """With `minmass`, `zeroeps` and `diffeps` applied, at the few points that come near them."""
    with np.errstate(all="ignore"):
        misses = np.abs(arguments[:, :-legs, None] - _masses_at_ends(arguments, legs)).reshape(len(arguments), -1)
    tests = [(abs(arguments), "zeroeps"), (abs(arguments[:, -legs:]), "minmass"), (misses, "diffeps")]
    is_near = np.any([((sizes > 0) & (sizes < 2 * setting[name][:, None])).any(axis=1) for sizes, name in tests], 0)
    arguments = arguments.copy()
    for row in np.flatnonzero(is_near & is_fit):
        thresholds = LoopToolsSettings(**{name: setting[name][row].item() for _, name in tests})
        given = [z if z.imag else z.real for z in arguments[row].tolist()]
        taken = thresholds.arguments(given[:-legs], given[-legs:], is_derivative=is_derivative, exact=exact)
        arguments[row] = [*taken[0], *taken[1]]
    return arguments


def _snapped_ahead(arguments: Complexes, legs: int) -> Complexes:
    """The invariants, with those on their shells that the reader would surely snap, which it does one at a time.

    A program that squares its momenta has such an invariant in every call.
    """
    invariants = arguments[:, :-legs]
    shells = np.concatenate([np.zeros_like(invariants)[..., None], _masses_at_ends(arguments, legs)], axis=2)
    with np.errstate(all="ignore"):
        misses, size = np.abs(invariants[..., None] - shells), np.abs(invariants)
        nearest = np.take_along_axis(shells, misses.argmin(axis=2)[..., None], axis=2)[..., 0]
        is_near = misses.min(axis=2) < float(SUSPICIOUS) / 2 * _moduli_of_s(arguments, legs).max(axis=1)[:, None]
        leading = size / 10 ** (np.floor(np.log10(size)) - ROUNDED_FROM)
        is_rounded = np.abs(leading - np.rint(leading)) > 1e-6
    return np.where(is_near & is_rounded, nearest, invariants)


def _masses_at_ends(arguments: Complexes, legs: int) -> Complexes:
    """By point and by invariant, the squared masses of its two propagators."""
    return arguments[:, -legs:][:, np.array(invariant_pairs(legs), int).reshape(-1, 2)]


def _moduli_of_s(arguments: Complexes, legs: int) -> NDArray[np.float64]:
    off_diagonal = arguments[:, :-legs] - _masses_at_ends(arguments, legs).sum(axis=2)
    return np.asarray(abs(np.hstack([off_diagonal, 2 * arguments[:, -legs:]])))


def _ultraviolet_poles(plain: Complexes, legs: int, names: Sequence[str], is_scaleless: NDArray[np.bool_]) -> Complexes:
    """An integral that has one has no infrared pole, unless it is scaleless."""
    is_divergent = [not passarino_veltman(legs, name).is_ultraviolet_finite for name in names]
    poles: Complexes = plain[..., 1] * is_divergent
    if is_scaleless.any():
        poles[is_scaleless] = [_scaleless_pole(legs, name) for name in names]
    return poles


@cache
def _scaleless_pole(legs: int, name: str) -> float:
    pole = exact_uv_pole(Loop.from_invariants([0] * len(invariant_pairs(legs))).coefficient(name))
    return float(pole.real) if pole else 0.0


def _with_looptools_settings(found: Expected, setting: Columns, uv: Complexes, is_scaleless: NDArray[np.bool_]) -> None:
    has_photon_mass = (setting["lambda"] > 0) & ~is_scaleless
    soft = (found.plain[..., 1] - uv) * has_photon_mass[:, None]
    logarithm = np.log(np.where(has_photon_mass, setting["lambda"] / setting["mudim"], 1))
    found.shifts[..., 0] = uv * setting["delta"][:, None] + soft * logarithm[:, None]
    found.shifts[..., 1] = uv * (setting["uvdiv"] - 1)[:, None]


def _with_collier_settings(found: Expected, setting: Columns, uv: Complexes, quantities: list[Integral]) -> None:
    factors = [
        setting["DeltaUV"] + np.log(setting["muUV2"] / setting["muIR2"]),
        setting["DeltaIR1"],
        setting["DeltaIR2"],
    ]
    poles = [uv, found.plain[..., 1] - uv, found.plain[..., 2]]
    found.shifts[..., 0] = sum(pole * factor[:, None] for pole, factor in zip(poles, factors, strict=True))
    has_massless = (found.arguments[:, -len(quantities[0].face) :] == 0).any(axis=1)
    is_tensor = [each.rank > 0 for each in quantities]
    found.reasons[np.ix_(has_massless & (setting["IRrational"] == 0), is_tensor)] = REASONS.index(_NO_RATIONAL)
    found.reasons[setting["has_small_mass"] != 0] = REASONS.index(_SMALL_MASS)
