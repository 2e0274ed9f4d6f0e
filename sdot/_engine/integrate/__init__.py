"""Integrals of a density over clipped cells, and along their edges."""
