"""Problems from files: problem files, tables of sites, regions and rasters."""

from .assembling import read_problem

__all__ = ["read_problem"]
