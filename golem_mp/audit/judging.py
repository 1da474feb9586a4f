"""The correct digits of many calls at once, and each call as a record on which `compare` counts the same."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from golem_mp.audit.calls import LIBRARIES, SETTINGS, Calls, Shape, Site, rank_of
from golem_mp.audit.expected import DIGITS, REASONS, SINGULAR, expected
from golem_mp.comparison.claims import LEFT_OUT


@dataclass(frozen=True, slots=True)
class Scope:
    """Which coefficients are judged, and how their points are read."""

    rank: int | None = None
    """The highest that is judged of a whole table."""
    skipped: Sequence[str] = ()
    exact: bool = False

    def names_of(self, site: Site) -> list[str]:
        highest = np.inf if self.rank is None or len(site.names) == 1 else self.rank
        kept = (name for name in site.names if rank_of(name) <= highest)
        return [name for name in kept if not any(fnmatchcase(name, pattern) for pattern in self.skipped)]

    def within(self, calls: Calls, sites: Sequence[Site]) -> Calls:
        """Those that have a coefficient to judge."""
        idle = [site for site in np.unique(calls.sites) if self.skipped and not self.names_of(sites[site])]
        return calls[~np.isin(calls.sites, idle)] if idle else calls


class Judged:
    """Calls with their verdicts. `digits` and `reasons` are by call and by coefficient, as `names` lists them."""

    def __init__(self, shape: Shape, calls: Calls, sites: Sequence[Site], scope: Scope) -> None:
        self.shape, self.calls, self._sites, self._exact = shape, calls, sites, scope.exact
        present, site_of_call = np.unique(calls.sites, return_inverse=True)
        by_site = [scope.names_of(sites[site]) for site in present]
        wanted = list(dict.fromkeys(name for names in by_site for name in names))
        columns = np.array([[wanted.index(name) for name in names] for names in by_site])[site_of_call]
        self.names = np.array(wanted)[columns]
        self._theirs = calls.results[:, [shape.table.index(name) for name in wanted]] if shape.table else calls.results

        # Calls for several coefficients at one point share its work.
        inputs = np.hstack([calls.settings, calls.arguments.view(float)])
        as_bytes = inputs.view(f"V{inputs.shape[1] * inputs.itemsize}").ravel()
        _, firsts, self._points = np.unique(as_bytes, return_index=True, return_inverse=True)
        ours = expected(
            shape.library, shape.legs, wanted, calls.settings[firsts], calls.arguments[firsts], exact=scope.exact
        )
        each = self._points[:, None], columns
        plain, slots = ours.plain[each], [-order for order in shape.orders]
        self._arguments, self._scales, self._shifts = ours.arguments, ours.scales[each], ours.shifts[each][..., slots]
        # With a photon mass LoopTools leaves the poles in its tables unfilled, in some routines and not in others.
        self._is_finite_alone = (len(slots) > 1) & (calls.settings[:, SETTINGS["looptools"].index("lambda")] > 0)
        with np.errstate(all="ignore"):
            misses = np.abs(self._theirs - self._shifts - plain[..., slots])
            errors = np.where(self._is_finite_alone[:, None], misses[..., 0], misses.max(axis=2))
            digits = np.log10(np.maximum(np.abs(plain).max(axis=2), self._scales) / errors)
        self.digits: NDArray[np.float64] = np.clip(np.nan_to_num(digits), 0, DIGITS)
        """NaN where there is a reason not to judge."""
        self.reasons = ours.reasons[each]
        # A number at a singularity is wrong, as in `compare`, if it is the scalar or was asked for by name.
        is_wrong = self.reasons[:, 0] == REASONS.index(SINGULAR)
        self.digits[is_wrong, 0] = self.reasons[is_wrong, 0] = 0
        self.digits[self.reasons != 0] = np.nan

    def record(self, row: int, columns: Sequence[int] | None = None) -> dict[str, Any]:
        """One call, by default with all its judged values. What the settings add to them is taken off."""
        site, legs = self._sites[self.calls.sites[row]], self.shape.legs
        arguments = list(map(_spelled, self._arguments[self._points[row]].tolist()))
        settings = dict(zip(SETTINGS[site.library], self.calls.settings[row].tolist(), strict=True))
        judged = np.flatnonzero(self.reasons[row] == 0).tolist() if columns is None else columns
        return {
            "id": f"{site.title} at {site.place}",
            "source": {"library": LIBRARIES[site.library], "settings": settings},
            "invariants": arguments[:-legs],
            "masses2": arguments[-legs:],
            "mu2": self.calls.settings[row, 0].item(),
            "convention": site.library,
            **({"exact": True} if self._exact else {}),
            "values": [self._value(row, column) for column in judged],
        }

    def _value(self, row: int, column: int) -> dict[str, Any]:
        counted = row, column, slice(1 if self._is_finite_alone[row] else None)
        returned, shifts = self._theirs[counted].tolist(), self._shifts[counted].tolist()
        value: dict[str, Any] = {"name": str(self.names[row, column])}
        value["laurent"] = self._laurent([theirs - shift for theirs, shift in zip(returned, shifts, strict=True)])
        if scale := self._scales[row, column].item():
            value["scale"] = scale
        return value | ({"source": {"returned": self._laurent(returned)}} if any(shifts) else {})

    def _laurent(self, numbers: list[complex]) -> list[Any]:
        given = {order: [z.real, z.imag] for order, z in zip(self.shape.orders, numbers, strict=False)}
        return [given.get(order, None if order else LEFT_OUT) for order in range(min(given), 1)]


def _spelled(number: complex) -> float | str:
    return f"{number.real!r}{number.imag:+}j" if number.imag else number.real
