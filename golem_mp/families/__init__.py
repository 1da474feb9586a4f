"""Seeded test points: exactly rational kinematics, in families such as "threshold" that are hard for a program.

A family is a recipe that turns a sequence of small whole numbers into a point. `golem-mp points` takes the numbers
from a seeded generator, and `golem_mp.testing` from Hypothesis, which can then shrink them.
"""

from golem_mp.families.choices import MASSES
from golem_mp.families.exact_point import ExactPoint
from golem_mp.families.registry import FAMILIES, points

__all__ = ["FAMILIES", "MASSES", "ExactPoint", "points"]
