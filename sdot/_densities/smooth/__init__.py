"""Densities that are known by their values: formulas, Python functions and most plugins."""
