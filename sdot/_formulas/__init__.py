"""Formulas as text: parsed into a tree, never evaluated as Python, then run by NumPy or compiled."""
