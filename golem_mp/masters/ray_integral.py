"""The finite triangle and the six-dimensional box for any masses, as one integral along a ray.

Adding η to every squared mass turns R² into R² + η and ρ into ρ + η, and leaves the centres c where they are.
The masters are integrals over η from 0 to ∞ along a ray into the lower half plane. The ray is the −iδ.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from golem_mp.caching import cached_method
from golem_mp.errors import UnavailableError
from golem_mp.kinematics.faces import Centre, Face, Geometry, Slope, facets, subfaces
from golem_mp.kinematics.linear import Vector
from golem_mp.masters.edge_integrals import edge_logarithm
from golem_mp.precision.binary import exact_log2_modulus, exact_phase
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.exact import Exact, exact_complex
from golem_mp.precision.half_line import HalfLineRule
from golem_mp.precision.tracked import Arithmetic, Tracked, weighted_sums

DOWN, _LEFT, _RIGHT = exact_complex(0, -1), exact_complex(-1, -1), exact_complex(1, -1)


class RayMasters:
    """K(F, −1, 1) at ε = 0 for the triangles and boxes of one point, with det G ≠ 0 ≠ det S.

    They share the ray straight down and its grid, except boxes whose −ρ lies near that ray.
    """

    def __init__(self, arithmetic: Arithmetic, geometry: Geometry) -> None:
        self._arithmetic = arithmetic
        self._geometry = geometry

    def triangle(self, face: Face) -> Tracked:
        """K = ∫ dη T(η)."""
        rule, ray = self._along(DOWN)
        return rule.integrate(ray.triangle(face)) * ray.direction

    def box(self, face: Face) -> Tracked:
        rule, ray = self._past(self._geometry[face].centre.rho)
        return rule.integrate(ray.box(face)) * ray.direction

    def _past(self, rho: Exact) -> tuple[HalfLineRule, "Ray"]:
        return self._along(direction_past(rho))

    @cached_property
    def _rhos(self) -> list[tuple[int, Exact]]:
        """The integrands are singular only at η = −ρ of a subface. Here are the members and ρ of each."""
        shapes = ((len(face), self._geometry[face].shape) for face in subfaces(self._geometry.whole, largest=4))
        return [(members, shape.rho) for members, shape in shapes if isinstance(shape, Centre) and shape.rho]

    def _clearance(self, direction: Exact) -> float:
        """Below the real axis only the boxes' σ is singular: in E and T the poles and roots cancel."""
        obstacles = [exact_phase(-rho) for n, rho in self._rhos if n == 4 and direction_past(rho) == direction]
        return min(abs(obstacle - exact_phase(direction)) for obstacle in (0, -np.pi, *obstacles))

    @cached_method
    def _along(self, direction: Exact) -> tuple[HalfLineRule, "Ray"]:
        scales = [exact_log2_modulus(rho / direction) for _, rho in self._rhos]
        rule = HalfLineRule(self._arithmetic, scales, self._clearance(direction))
        return rule, Ray(self._geometry, rule.nodes, direction)


class Ray:
    """The integrands on the nodes of one ray. Those of edges and triangles are computed once."""

    def __init__(self, geometry: Geometry, nodes: Tracked, direction: Exact) -> None:
        self._geometry = geometry
        self.direction = nodes.arithmetic.number(direction)
        self.eta = nodes * self.direction
        self._edges: dict[tuple[frozenset[Exact], Exact], Tracked] = {}

    def box(self, face: Face) -> Tracked:
        """K = (1/ρ) ∫ dη η/(σ (σ + 1)) Σ_j c_j T_(F∖j)(η), with σ = √(1 + η/ρ)."""
        centre = self._geometry[face].centre
        ratio = self.eta * self.eta.arithmetic.number(1 / centre.rho)
        sigma_squared = ratio + 1
        return ratio / (sigma_squared + sigma_squared.sqrt()) * _sum_over_facets(centre.c, self.triangle, face)

    @cached_method
    def _shifted(self, constant: Exact) -> Tracked:
        return self.eta + constant if constant else self.eta

    def edge(self, face: Face) -> Tracked:
        """E(η) = ∫₀¹ dx/(R² + η), with d² = (S₀₁² − S₀₀S₁₁)/4 − p² η."""
        (s00, s01), (_, s11) = self._geometry[face].s
        key = frozenset((s00, s11)), s01
        if key not in self._edges:
            e0, e1, h = (self._shifted(-entry / 2) for entry in (s00, s11, s01))
            if s00 == s01 == s11:
                self._edges[key] = 1 / h
            else:
                d_squared = self.eta * ((s00 + s11) / 2 - s01) + (s01 * s01 - s00 * s11) / 4
                d, log = edge_logarithm(e0, e1, h, d_squared)
                self._edges[key] = log / (d + d)
        return self._edges[key]

    @cached_method
    def triangle(self, face: Face) -> Tracked:
        """T(η) = K_η(F, −2, 1) = Σ_j c_j E_(F∖j) / (2 (η + ρ)), or −Σ_j v_j E_(F∖j) on a slope.

        A flat triangle has c_j = 0 in any box with a centre, and is never asked for.
        """
        shape = self._geometry[face].shape
        assert isinstance(shape, Centre | Slope)
        weights = [c / 2 for c in shape.c] if isinstance(shape, Centre) else [-v for v in shape.v]
        total = _sum_over_facets(weights, self.edge, face)
        return total / self._shifted(shape.rho) if isinstance(shape, Centre) else total


def _sum_over_facets(weights: Vector, integrand: Callable[[Face], Tracked], face: Face) -> Tracked:
    terms: list[Tracked] = [
        integrand(facet) * weight for weight, facet in zip(weights, facets(face), strict=True) if weight
    ]
    return sum(terms[1:], terms[0])


def direction_past(rho: Exact) -> Exact:
    """A ray that stays at least 45° away from both the real axis and −ρ."""
    if rho.imag <= abs(rho.real):
        return DOWN
    return _RIGHT if rho.real > 0 else _LEFT


_USED = 0.8
"""The share of the free angle that the strip takes."""
_SAFETY = 2
_CHUNK = 1024
_MOST_BITS = 2048
"""There one box takes about a quarter of an hour."""
_TOO_LONG = "a proof of this value needs the ray integral with over 600 working digits: ask for fewer, or for no proof"


class ProvedRayMasters(RayMasters):
    """The ray integral with a rigorous bound on its error, for balls. Its nodes grow like the square of the digits.

    In t = ln|η| the integrand g is analytic in a strip |Im t| ≤ a, where it obeys |g| ≤ min(A √|η|, B/|η|). The
    trapezoid rule with the step h is then wrong by at most 2 (2A + B)/(e^(2πa/h) − 1), and its tails by what that bound
    leaves.

    In the strip, |Im η| ≥ κ|η| and so |R² + η| ≥ ½ κ max(|η|, |R²|). A quadratic whose largest modulus is
    M ≥ max|S_ij|/9 stays below s on at most the share 4n √(s/M) of an n-dimensional simplex (Brudnyi and Ganzburg). So

        |E| ≤ 16/(κ √(M|η|)),        |T| ≤ 22/(κ² √M |η|^(3/2)),        |T| ≤ 1/(2κ²|η|²)
    """

    def triangle(self, face: Face) -> Tracked:
        """Below |η| = |ρ|/2, T = Σ c_j E_j/(2 (η + ρ)). Above that, the last bound is of the same form."""
        kappa, rho, weight, root_m = self._log2_moduli(face, DOWN)
        a = max(weight + 4 - kappa - rho - root_m, 1 - 2 * kappa - 1.5 * rho)
        return self._integral(lambda ray: ray.triangle(face), DOWN, a, -1 - 2 * kappa)

    def box(self, face: Face) -> Tracked:
        """The weight η/(ρ σ (σ + 1)) is at most min(|η/ρ|, 1)/κ."""
        direction = direction_past(self._geometry[face].centre.rho)
        kappa, rho, weight, root_m = self._log2_moduli(face, direction)
        common = weight - 3 * kappa
        return self._integral(lambda ray: ray.box(face), direction, common + 4.5 - rho - root_m, common - 1)

    def _log2_moduli(self, face: Face, direction: Exact) -> tuple[float, float, float, float]:
        """log₂ of κ, |ρ|, Σ|c_j| and the least √M of a facet."""
        centre = self._geometry[face].centre
        largest = (max(exact_log2_modulus(x) for row in self._geometry[part].s for x in row) for part in facets(face))
        kappa = float(np.log2(np.sin((1 - _USED) * self._clearance(direction))))
        return (
            kappa,
            exact_log2_modulus(centre.rho),
            log2_sum(*map(exact_log2_modulus, centre.c)),
            (min(largest) - 3.2) / 2,
        )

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
        return (total * arithmetic.number(step)).widened(log2_sum(a + 1, b) - backend.bits + 2 + _SAFETY)
