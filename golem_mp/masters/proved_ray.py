"""The ray integral with a rigorous bound on its error, for ball arithmetic.

In t = ln|η| the integrand g is analytic in a strip |Im t| ≤ a, where it obeys |g| ≤ min(A √|η|, B/|η|). The trapezoid
rule with the step h is then wrong by at most 2 (2A + B)/(e^(2πa/h) − 1), and its tails by what that bound leaves.

In the strip, |Im η| ≥ κ|η| and so |R² + η| ≥ ½ κ max(|η|, |R²|). A quadratic whose largest modulus is M ≥ max|S_ij|/9
stays below s on at most the share 4n √(s/M) of an n-dimensional simplex (Brudnyi and Ganzburg). Hence

    |E| ≤ 16/(κ √(M|η|)),        |T| ≤ 22/(κ² √M |η|^(3/2)),        |T| ≤ 1/(2κ²|η|²)
"""

from collections.abc import Callable

import numpy as np
from gmpy2 import mpq

from golem_mp.errors import UnavailableError
from golem_mp.kinematics.faces import Centre, Face, facets
from golem_mp.masters.ray import DOWN, Ray, RayMasters, direction_past
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import exact_size
from golem_mp.precision.error_rules import add_sizes
from golem_mp.precision.tracked import Tracked, weighted_sums

_USED = 0.8
"""The share of the free angle that the strip takes."""
_SAFETY = 2
_CHUNK = 1024
_MOST_BITS = 2048
"""There one box takes about a quarter of an hour."""
_TOO_LONG = "a proof of this value needs the ray integral with over 600 working digits: ask for fewer, or for no proof"


class ProvedRayMasters(RayMasters):
    """Its nodes grow like the square of the digits."""

    def triangle(self, face: Face) -> Tracked:
        """Below |η| = |ρ|/2, T = Σ c_j E_j/(2 (η + ρ)). Above that, the last bound is of the same form."""
        kappa, rho, weight, root_m = self._sizes(face, DOWN)
        a = max(weight + 4 - kappa - rho - root_m, 1 - 2 * kappa - 1.5 * rho)
        return self._integral(lambda ray: ray.triangle(face), DOWN, a, -1 - 2 * kappa)

    def box(self, face: Face) -> Tracked:
        """The weight η/(ρ σ (σ + 1)) is at most min(|η/ρ|, 1)/κ."""
        direction = direction_past(self._centre(face).rho)
        kappa, rho, weight, root_m = self._sizes(face, direction)
        common = weight - 3 * kappa
        return self._integral(lambda ray: ray.box(face), direction, common + 4.5 - rho - root_m, common - 1)

    def _centre(self, face: Face) -> Centre:
        centre = self._geometry[face].shape
        assert isinstance(centre, Centre)
        return centre

    def _sizes(self, face: Face, direction: Exact) -> tuple[float, float, float, float]:
        """Those of κ, ρ, Σ|c_j| and the least √M of a facet."""
        centre = self._centre(face)
        largest = (max(exact_size(x) for row in self._geometry[part].s for x in row) for part in facets(face))
        kappa = float(np.log2(np.sin((1 - _USED) * self._clearance(direction))))
        return kappa, exact_size(centre.rho), add_sizes(*map(exact_size, centre.c)), (min(largest) - 3.2) / 2

    def _integral(self, integrand: Callable[[Ray], Tracked], direction: Exact, a: float, b: float) -> Tracked:
        arithmetic, backend = self._arithmetic, self._arithmetic.backend
        if backend.bits > _MOST_BITS:
            raise UnavailableError(_TOO_LONG)
        depth = backend.bits * np.log(2)
        step = mpq(int(2**32 * 2 * np.pi * _USED * self._clearance(direction) / depth), 2**32)
        last = int(depth / float(step)) + 1
        total = arithmetic.number(0)
        for start in range(-2 * last, last + 1, _CHUNK):
            # No node has t = 0, so none is rational, and none meets a point where T or E is 0/0.
            t = arithmetic.vector([n * step + step / 2 for n in range(start, min(start + _CHUNK, last + 1))])
            ray = Ray(self._geometry, arithmetic.tracked(backend.exp(t.value), -np.inf), direction)
            total = total + weighted_sums(integrand(ray), ray.eta, len(t.value))[0]
        # The rule's error is at most 2.1 (2A + B) 2^−bits, and the tails at most 1.2 (2A + B) 2^−bits.
        return (total * arithmetic.number(step)).widened(add_sizes(a + 1, b) - backend.bits + 2 + _SAFETY)
