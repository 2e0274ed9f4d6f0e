"""For plugins that bring compiled code of their own: a method, or a cost with another shape of cell.

A cost that is a norm, a domain, a quadrature rule or a guess needs nothing from here.
"""

from ._compile import density_at, inline, kernel, norm_at

__all__ = ["density_at", "inline", "kernel", "norm_at"]
