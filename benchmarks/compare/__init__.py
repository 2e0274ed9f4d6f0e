"""The solver beside pysdot and POT, on the same problems: ``python -m benchmarks.compare``."""
