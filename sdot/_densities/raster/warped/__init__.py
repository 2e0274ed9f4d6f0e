"""Rasters whose pixels are not upright in the plane, integrated over those very pixels."""
