"""Inputs that give an interval for each u in [0, 1], to be sliced into focal elements or drawn from."""

from evprop.evidence.laws.base import Law
from evprop.evidence.laws.fuzzy import FuzzyNumber
from evprop.evidence.laws.pbox import PBox

__all__ = ["FuzzyNumber", "Law", "PBox"]
