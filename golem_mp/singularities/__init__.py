"""Landau and scattering singularities: at a point, along a path, and the values on the way in."""

from golem_mp.singularities.analysis import Analysis, FaceAnalysis, analyse
from golem_mp.singularities.leg_orders import orderings
from golem_mp.singularities.nearby import Nearby
from golem_mp.singularities.scanning import Fit, Scan, ScanPoint, approach, scan
from golem_mp.singularities.verdicts import Behaviour, Kind, Verdict
from golem_mp.singularities.zeros import Zero, Zeros, find_zeros

__all__ = [
    "Analysis",
    "Behaviour",
    "FaceAnalysis",
    "Fit",
    "Kind",
    "Nearby",
    "Scan",
    "ScanPoint",
    "Verdict",
    "Zero",
    "Zeros",
    "analyse",
    "approach",
    "find_zeros",
    "orderings",
    "scan",
]
