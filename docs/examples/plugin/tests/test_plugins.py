"""Run with pytest once the package is installed, so that the names are found through its entry points."""

import math

import sdot
from sdot.testing import check_cost, check_density, check_domain, check_guess, check_method, check_quadrature


def test_cost() -> None:
    check_cost({"kind": "anisotropic", "ratio": 3, "angle": 30})


def test_domain() -> None:
    ellipse = {"kind": "ellipse", "a": 3, "b": 2, "center": [10, 0]}
    check_domain(ellipse, area=6 * math.pi, inside=[[12.9, 0]], outside=[[10, 2.1]])


def test_density() -> None:
    check_density({"kind": "towns", "centres": [[0.3, 0.6]], "width": 0.001}, total=1 + math.pi)


def test_method() -> None:
    check_method("levenberg")


def test_quadrature() -> None:
    check_quadrature("clenshaw-curtis")


def test_guess() -> None:
    check_guess("radii")


def test_stretching_y_makes_it_a_disk_under_l2() -> None:
    """The mean distance from the centre of a disk is two thirds of its radius."""
    problem = sdot.Problem([[0, 0]], cost="anisotropic", domain="ellipse")
    assert math.isclose(sdot.solve(problem).transport_cost, 4 / 3, rel_tol=1e-12)
