"""Outlines as chains of polynomial pieces, and their clipping to a domain."""
