"""The contracts of densities and methods pass what is right, and name what is wrong."""

import itertools

import attrs
import numpy as np
import pytest
import shapely

import sdot
from sdot._densities.uniform import AreaIntegrator
from sdot.testing import check_density, check_method

COUNTER = itertools.count()
SMALL = [sdot.Problem([[0.2, 0.2], [0.8, 0.3], [0.45, 0.6]], [1, 2, 3])]


@pytest.mark.parametrize(
    ("density", "total"),
    [
        (None, 1),
        ("1 + x", 1.5),
        ("3 if hypot(x - 0.5, y - 0.5) < 0.25 else 1", 1 + np.pi / 8),
        (np.add, 1),
        (sdot.Raster([[1, 2], [0, 5]], (0, 4, 0, 2)), 16),
    ],
    ids=str,
)
def test_built_in_densities_pass(density, total):
    check_density(density, total=total)


class Ramp:
    def values(self, x, y):
        return 1 + x


class Negative(Ramp):
    def values(self, x, y):
        return x - 0.5


class Restless(Ramp):
    def values(self, x, y):
        return next(COUNTER) + x


class Relative(Ramp):
    def values(self, x, y):
        return x / len(x)


class Leaking(Ramp):
    def support(self):
        return shapely.box(0, 0, 1, 1)


class WrongIntegrals(Ramp):
    def integrator(self, window):
        return AreaIntegrator()


class WrongSpec(Ramp):
    def spec(self):
        return {"kind": "nowhere"}


def ramp_with(**members):
    return type("Altered", (Ramp,), members)()


class Step:
    def __init__(self, declared):
        self.declared = declared

    def values(self, x, y):
        return 1.0 + (x > 0.3)

    def jumps(self):
        return [lambda x, y: x - self.declared]


class Pictured(Ramp):
    def __init__(self, *row):
        self.row = row

    def picture(self):
        return sdot.Raster([self.row])


def test_true_optional_methods_and_a_thin_domain_pass():
    check_density(Step(0.3), total=1.7)
    check_density(Pictured(10, 20))
    check_density(Ramp(), [[0, 0], [1, 1], [1, 1.001]])


@pytest.mark.parametrize(
    ("density", "options", "term"),
    [
        (ramp_with(values=lambda self, points: 1), {}, "interface: .*two arrays"),
        (ramp_with(jump=lambda self: []), {}, r"interface: jump\(\) would never"),
        (ramp_with(peaks=[(0.5, 0.5)]), {}, "interface: peaks must be a method"),
        (ramp_with(peaks=lambda self: (0.5, 0.5)), {}, "peaks"),
        (ramp_with(jumps=lambda self: np.subtract), {}, "jumps: .*a list"),
        (Step(0.4), {}, r"jumps: .* at \(0.3,"),
        (Pictured(20, 10), {}, "picture: .*left to right"),
        (object(), {}, "interface"),
        (Ramp, {}, "interface: .*not an instance"),
        (Negative(), {}, "sign"),
        (Restless(), {}, "repeatability"),
        (Relative(), {}, "repeatability"),
        (lambda x, y: x, {}, "pickling"),
        (Leaking(), {}, "support"),
        (WrongIntegrals(), {}, "masses"),
        (WrongSpec(), {}, "spec"),
        (Ramp(), {"total": 1.5001}, "total"),
    ],
)
def test_a_faulty_density_is_named(density, options, term):
    with pytest.raises(AssertionError, match=f"^{term}"):
        check_density(density, **options)


def test_newton_passes():
    check_method("newton")


@attrs.frozen
class Tampered:
    """Newton's method, on a task with some members replaced."""

    fault: str

    def solve(self, task, start):
        report, wanted = task.report, task.problem.masses
        if self.fault == "silent":
            task.report = lambda *given: None
        elif self.fault == "flattering":
            task.report = lambda weights, masses, step=1.0: report(weights, wanted, step)
        elif self.fault == "endless":
            task.max_iterations = 100
        elif self.fault == "forgetful":
            start = 0 * start
        elif self.fault == "idle":
            return start
        elif self.fault == "empty-handed":
            return None
        return sdot.Newton().solve(task, start)


@pytest.mark.parametrize(
    ("fault", "term"),
    [
        ("silent", "reporting"),
        ("flattering", "reporting"),
        ("endless", "iteration limit"),
        ("forgetful", "resuming"),
        ("idle", "convergence"),
        ("empty-handed", "result"),
    ],
)
def test_a_faulty_method_is_named(fault, term):
    with pytest.raises(AssertionError, match=f"^{term}"):
        check_method(Tampered(fault), SMALL[0])
