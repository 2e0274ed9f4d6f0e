"""Tracing: from weights to the outline of each cell, before any clipping."""
