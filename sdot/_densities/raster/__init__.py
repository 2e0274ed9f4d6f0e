"""Densities that are constant on each pixel."""
