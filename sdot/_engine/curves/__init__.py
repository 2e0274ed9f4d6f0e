"""Chains of polynomial pieces, in which tracing, clipping and integration exchange outlines."""
