"""Landau and scattering singularities: at a point, and along a path."""

from golem_mp.singularities.analysis import Analysis, FaceAnalysis, analyse
from golem_mp.singularities.nearby import Nearby
from golem_mp.singularities.orderings import orderings
from golem_mp.singularities.verdicts import Behaviour, Kind, Verdict
from golem_mp.singularities.zeros import Zero, Zeros, find_zeros

__all__ = [
    "Analysis",
    "Behaviour",
    "FaceAnalysis",
    "Kind",
    "Nearby",
    "Verdict",
    "Zero",
    "Zeros",
    "analyse",
    "find_zeros",
    "orderings",
]
