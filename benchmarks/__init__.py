"""Benchmarks: asv suites, the comparison with other tools, and the sweep."""
