"""Formulas as text: parsed into a tree, never evaluated as Python, then run by NumPy or compiled."""

from .density import DensityFormula
from .norm import NormCost, norm_cost

__all__ = ["DensityFormula", "NormCost", "norm_cost"]
