"""Densities that are linear on each of many polygons: zones, and meshes."""
