"""Landau and scattering singularities: at a point, along a path, and the values on the way in."""

from golem_mp.singularities.expansions import Series, series
from golem_mp.singularities.landau.analysis import Analysis, FaceAnalysis, analyse, orderings
from golem_mp.singularities.landau.nearby import Nearby
from golem_mp.singularities.landau.verdicts import Behaviour, Kind, Verdict
from golem_mp.singularities.landau.zeros import Zero, Zeros, find_zeros
from golem_mp.singularities.scans.fit import Fit
from golem_mp.singularities.scans.jobs import ScanPoint
from golem_mp.singularities.scans.scan import Scan, approach, scan

__all__ = [
    "Analysis",
    "Behaviour",
    "FaceAnalysis",
    "Fit",
    "Kind",
    "Nearby",
    "Scan",
    "ScanPoint",
    "Series",
    "Verdict",
    "Zero",
    "Zeros",
    "analyse",
    "approach",
    "find_zeros",
    "orderings",
    "scan",
    "series",
]
