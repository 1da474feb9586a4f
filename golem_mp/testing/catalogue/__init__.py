"""The identities that come with golem_mp.

In the formulas, V is any form factor or tensor component, F_m(l…) the form factor with m factors g^{μν} and the labels
l…, and T[X] the integral with X in the numerator. [j] marks the pinch of propagator j.
"""

from collections.abc import Mapping
from types import MappingProxyType

from golem_mp.testing.catalogue import known, reductions, symmetries
from golem_mp.testing.identities import Identity

_DEFINED = (*vars(symmetries).values(), *vars(reductions).values(), *vars(known).values())
CATALOGUE: Mapping[str, Identity] = MappingProxyType(
    {each.name: each for each in _DEFINED if isinstance(each, Identity)}
)
"""The identities by name, in the order in which they are defined."""
