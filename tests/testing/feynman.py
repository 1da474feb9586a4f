"""Form factors and tensors by direct integration over Feynman parameters, where R² has no zero."""

import itertools
from functools import cache, lru_cache
from math import factorial, prod

import numpy as np

NODES = {1: 1, 2: 60, 3: 40, 4: 24, 5: 14, 6: 9}
METRIC = (1, -1, -1, -1)


@cache
def _simplex(legs, nodes):
    """A product Gauss–Legendre rule."""
    x, w = np.polynomial.legendre.leggauss(nodes)
    z, rest, weights = [], np.ones(1), np.ones(1)
    for _ in range(legs - 1):
        z = [np.repeat(part, nodes) for part in z] + [np.outer(rest, (1 + x) / 2).ravel()]
        weights, rest = np.outer(weights * rest, w / 2).ravel(), np.outer(rest, (1 - x) / 2).ravel()
    return np.array([*z, rest]), weights


@lru_cache(maxsize=8)
def _quadric(point, nodes):
    z, weights = _simplex(point.legs, nodes)
    s = np.array([[complex(float(x.real), float(x.imag)) for x in row] for row in point.s])
    return z, weights, -(z * (s @ z)).sum(axis=0) / 2


def _integral(point, nodes, pairs, numerator):
    """(−½)^m I^(n+2m)[numerator], from Γ(ε − k) (R²)^(k − ε)."""
    z, weights, r2 = _quadric(point, nodes)
    k = 2 + pairs - point.legs
    terms = (-1) ** point.legs * (-0.5) ** pairs * weights * numerator(z) * r2**k
    if k < 0:
        return np.array([0, 0, factorial(-k - 1) * terms.sum()])
    finite = sum(1 / n for n in range(1, k + 1)) - np.log(r2 / float(point.mu2))
    return (-1) ** k / factorial(k) * np.array([0, terms.sum(), (terms * finite).sum()])


def _value(point, value, nodes):
    if value["name"] != "T":
        pairs = "ABC".index(value["name"][0])
        return _integral(point, nodes, pairs, lambda z: prod(-z[label - 1] for label in value["labels"]))
    r, indices = np.array(point.offsets, dtype=float), value["indices"]
    total = _integral(point, nodes, 0, lambda z: prod(-r[:, mu] @ z for mu in indices))
    for i, j in itertools.combinations(range(len(indices)), 2):
        if indices[i] == indices[j]:
            rest = [mu for n, mu in enumerate(indices) if n not in (i, j)]
            paired = _integral(point, nodes, 1, lambda z, rest=rest: prod(-r[:, mu] @ z for mu in rest))
            total = total + METRIC[indices[i]] * paired
    return total


def integrated(point, value, digits=7):
    """None for what is no plain integral, and where two rules do not agree to so many digits."""
    is_plain = "," in value["name"] and (point.legs <= 4 or value["name"].endswith(",0"))
    if not all(point.masses2) or not (is_plain or len(value.get("indices", "four")) <= 3):
        return None
    coarse, fine = (_value(point, value, NODES[point.legs] + more) for more in (0, 2))
    return fine if abs(coarse - fine).max() <= 10**-digits * abs(fine).max() else None
