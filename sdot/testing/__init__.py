"""Contract checks for plugins, to be called from an author's own tests.

Each check takes whatever `sdot.Problem` or `sdot.solve` would: an object, a registered name, or a table
with a ``"kind"``. It returns ``None``, or raises an `AssertionError` that names the broken property and a
point where it breaks. The checks are seeded, so they give the same verdict every time.

>>> import sdot.testing
>>> sdot.testing.check_domain({"kind": "square", "extent": [0, 2, 0, 3]}, area=6)
"""

from ._costs import check_cost
from ._densities import check_density
from ._domains import check_domain
from ._guesses import check_guess
from ._methods import check_method
from ._quadratures import check_quadrature

__all__ = ["check_cost", "check_density", "check_domain", "check_guess", "check_method", "check_quadrature"]
