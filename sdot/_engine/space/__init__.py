"""Cells in three dimensions, in a convex domain that may be periodic. No plane problem compiles any of it."""
