"""Golem95's form factors for five and six legs, which hold no inverse Gram determinant of those legs.

The form factors of one kind and rank are collected into a polynomial, A^{N,r}(x) = Σ A_(l1 … lr) x_l1 … x_lr,
and likewise G_s^p(F) = Σ I^(n+2s)(l1 … lp; F) x_l1 … x_lp. From the inverse of a face's S:

    u_j = Σ_l S⁻¹_jl x_l      β = Σ_l b_l x_l      q = Σ_j u_j x_j      v_j = u_j β − b_j q

For the box F∖j, u^(j) and q^(j) come from its own inverse, D_p = G_1^p(F∖j) and E_p = G_2^p(F∖j).
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import comb

from gmpy2 import mpq

from golem_mp.caching import cached_method
from golem_mp.errors import SingularError
from golem_mp.kinematics.faces import Face, Geometry, facets, labels_of, spell
from golem_mp.kinematics.linear import Matrix, Vector
from golem_mp.masters.monomials import count
from golem_mp.precision.exact import Exact, ExactLike
from golem_mp.precision.laurent import Laurent, combine
from golem_mp.reduction.polynomials import Form, Polynomial, sum_of_products
from golem_mp.reduction.rules import ORDERS, Reduction


def check_inverses(geometry: Geometry, face: Face, pairs: int, rank: int) -> None:
    """Raise if a form factor with so many g^{μν} needs the inverse of an S that has none."""
    if not rank:
        return
    # Each rank of A reaches one level further down, as far as the boxes.
    smallest = len(face) if pairs else max(4, len(face) + 1 - rank)
    if part := geometry.singular_part(face, smallest):
        raise SingularError(
            f"det S = 0 for propagators {spell(part)}, so this {len(face)}-point form factor does not exist",
            labels_of(part),
        )


class Forms:
    """The exact polynomials of one face."""

    def __init__(self, face: Face, inverse: Matrix, b: Vector) -> None:
        self._face = face
        self.b = [Form.constant(face, b_j) for b_j in b]
        self.u = [Form.linear(face, row) for row in inverse]
        self.q = Form.quadratic(face, inverse)
        self._b = b

    @cached_property
    def v(self) -> list[Form]:
        beta = Form.linear(self._face, self._b)
        return [u_j * beta + self.q.scaled(-b_j) for u_j, b_j in zip(self.u, self._b, strict=True)]


class FormFactors:
    """The five- and six-point form factors of one point in one arithmetic, each computed once."""

    def __init__(self, reduction: Reduction) -> None:
        self._reduction = reduction
        self._geometry = reduction.geometry

    @cached_method
    def block(self, face: Face, pairs: int, rank: int) -> Laurent:
        """A, B or C (`pairs` = 0, 1, 2) of this rank, for all labels, in the rows that `monomials` gives."""
        if len(face) == 6 and pairs:  # four of the hexagon's momenta span g^{μν}
            return Laurent.zero(self._reduction.arithmetic, ORDERS, count(6, rank - 2 * pairs))
        method = self._hexagon if len(face) == 6 else (self._pentagon_a, self._pentagon_b, self._pentagon_c)[pairs]
        return self._separated(method(face, rank))

    def _separated(self, polynomial: Polynomial) -> Laurent:
        return polynomial.components()

    def _sum(self, terms: Sequence[tuple[Form, Polynomial]]) -> Polynomial:
        return sum_of_products(terms)

    @cached_method
    def _forms(self, face: Face) -> Forms:
        return Forms(face, self._geometry[face].inverse, self._geometry[face].b)

    @cached_method
    def _integrals(self, face: Face, shift: int, degree: int) -> Polynomial:
        """G_shift^degree(F), with I = (−1)^N K(F, 2 + shift − N, ·)."""
        block = self._reduction.block(face, 2 + shift - len(face), degree)
        return Polynomial.collecting(face, degree, block, (-1) ** len(face))

    def _over_facets(
        self, forms: list[Form], factor: ExactLike, method: Callable[..., Polynomial], *arguments: object
    ) -> list[tuple[Form, Polynomial]]:
        """The terms of factor · Σ_j forms_j · method(F∖j, *arguments)."""
        if not factor:
            return []
        return [
            (form if factor == 1 else form.scaled(factor), method(facet, *arguments))
            for form, facet in zip(forms, facets(forms[0].face), strict=True)
        ]

    @cached_method
    def _eight_dimensional(self, box: Face, degree: int, slope: Exact) -> Polynomial:
        """(1 + slope · ε) E_degree."""
        block = self._integrals(box, 2, degree).block
        return Polynomial(box, degree, combine([([1, slope], block)], ORDERS))

    @cached_method
    def _box_remainder(self, box: Face, rank: int) -> Polynomial:
        """W = Σ_k u^(j)_k G_0^(r−2)(F∖{j,k}) − (r−2) q^(j) D_(r−3), which two pentagons of a hexagon share."""
        forms = self._forms(box)
        terms = self._over_facets(forms.u, 1, self._integrals, 0, rank - 2)
        if rank > 2:
            terms.append((forms.q.scaled(2 - rank), self._integrals(box, 1, rank - 3)))
        return self._sum(terms)

    @cached_method
    def _box_weights(self, face: Face) -> list[Form]:
        """2 v_j + b_j q^(j)."""
        forms = self._forms(face)
        return [
            v_j.scaled(2) + self._forms(box).q.scaled(b_j.coefficients[0]).on(face)
            for v_j, b_j, box in zip(forms.v, forms.b, facets(face), strict=True)
        ]

    @cached_method
    def _pentagon_a(self, face: Face, rank: int) -> Polynomial:
        """A^{5,1} = −Σ_j u_j G_0^0(F∖j),    A^{5,r} = (−1)^r Σ_j [(r−1)(2 v_j + b_j q^(j)) D_(r−2) + u_j W]."""
        if rank == 0:
            return self._integrals(face, 0, 0)
        u, sign = self._forms(face).u, (-1) ** rank
        if rank == 1:
            return self._sum(self._over_facets(u, sign, self._integrals, 0, 0))
        return self._sum(
            self._over_facets(self._box_weights(face), sign * (rank - 1), self._integrals, 1, rank - 2)
            + self._over_facets(u, sign, self._box_remainder, rank)
        )

    @cached_method
    def _pentagon_b(self, face: Face, rank: int) -> Polynomial:
        """B^{5,r} = (−1)^(r+1)/r Σ_j [b_j D_(r−2) + ½ (r−2) u_j D_(r−3) + C(r−2, 2) (1 − 2ε/(r−1)) v_j E_(r−4)]."""
        forms, factor = self._forms(face), mpq((-1) ** (rank + 1), rank)
        return self._sum(
            self._over_facets(forms.b, factor, self._integrals, 1, rank - 2)
            + self._over_facets(forms.u, factor * (rank - 2) / 2, self._integrals, 1, rank - 3)
            + self._over_facets(
                forms.v, factor * comb(rank - 2, 2), self._eight_dimensional, rank - 4, mpq(-2, rank - 1)
            )
        )

    @cached_method
    def _pentagon_c(self, face: Face, rank: int) -> Polynomial:
        """C^{5,4} = ¼ (1 − 2ε/3) Σ_j b_j E_0,    C^{5,5} = −⅕ Σ_j [(1 − ε/2) b_j E_1 + ¼ u_j E_0]."""
        forms = self._forms(face)
        if rank == 4:
            return self._sum(self._over_facets(forms.b, mpq(1, 4), self._eight_dimensional, 0, mpq(-2, 3)))
        return self._sum(
            self._over_facets(forms.b, mpq(-1, 5), self._eight_dimensional, 1, mpq(-1, 2))
            + self._over_facets(forms.u, mpq(-1, 20), self._integrals, 2, 0)
        )

    def _hexagon(self, face: Face, rank: int) -> Polynomial:
        """A^{6,0} = Σ_j b_j A^{5,0}(F∖j), and

        A^{6,r} = −Σ_j u_j [A^{5,r−1} − 2 C(r−1, 2) q B^{5,r−1} + 12 C(r−1, 4) q² C^{5,r−1}](F∖j).
        """
        if not self._geometry[face].det_s:  # the scalar exists all the same
            return self._integrals(face, 0, rank)
        forms, lower = self._forms(face), rank - 1
        if rank == 0:
            return self._sum(self._over_facets(forms.b, 1, self._pentagon_a, 0))
        terms = self._over_facets(forms.u, -12 * comb(lower, 4), self._pentagon_c, lower)
        for factor, method in ((2 * comb(lower, 2), self._pentagon_b), (-1, self._pentagon_a)):
            inner = [(forms.q, self._sum(terms))] if terms else []
            terms = self._over_facets(forms.u, factor, method, lower) + inner
        return self._sum(terms)
