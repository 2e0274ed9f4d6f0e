"""A checked transport problem."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .._densities.choosing import as_density
from .._plugins.protocols import Cost, Density, Domain
from .._plugins.registry import resolve
from .._runtime.checks import read_only
from .._runtime.errors import InputError
from .._runtime.types import Field, Floats
from .source import Source
from .targets import checked_masses, checked_names, checked_targets, distinct, shares_of

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

    from .._geo import Georeference


class Internals(NamedTuple):
    """What sdot keeps of a problem, besides its public attributes.

    Attributes
    ----------
    source : Source
    specs : dict
        The cost and the domain as they were named, for saving and printing. None where an object was given.
    """

    source: Source
    specs: dict[str, object]


@attrs.frozen(init=False, eq=False, repr=False)
class Problem:
    """A density on a region, and the targets among which it is to be split.

    Parameters
    ----------
    targets : (N, 2) array
        Distinct points, inside the region or not.
    masses : (N,) array, optional
        Each target's share, at any scale. Equal when left out. Zero gives an empty cell.
    cost : str, dict or cost object
        ``"l2"``, ``"0.5*l2 + 0.5*l4"``, ``"sqeuclidean"``, a norm as a formula in ``dx`` and ``dy``,
        a registered name, or ``{"kind": name, **options}``.
    domain : str, dict, Shapely geometry or domain object, optional
        By default a raster's extent, or else the unit square.
    density : str, callable, Raster, dict or density object, optional
        A formula in ``x`` and ``y``, a NumPy function ``f(x, y)``, a `Raster`, a registered name, or
        ``{"kind": name, **options}``, at any scale. Uniform when left out.
    names : sequence of str, optional
        A label for each target, carried into pictures and files.
    merge_duplicates : bool
        Replace targets that share a point by one, with their summed mass and their names joined.
    crs : str, optional
        The reference system of all coordinates, such as ``"EPSG:4326"``. Longitude and latitude are
        projected to a local plane in metres. Needs the ``geo`` extra.

    Attributes
    ----------
    masses : (N,) array
        The shares, which sum to one. ``total_mass`` is what the given masses summed to.
    plane_targets : (N, 2) array
        The targets in the plane in which distance is measured, where ``domain``, ``density``,
        ``region`` and ``bounds`` also lie. The same as ``targets`` unless they were projected.

    Examples
    --------
    >>> import sdot
    >>> sdot.Problem([[0.2, 0.5], [0.7, 0.4]], [1, 3], cost="l3", density="1 + x").masses
    array([0.25, 0.75])
    """

    targets: Floats
    plane_targets: Floats
    masses: Floats
    total_mass: float
    cost: Cost
    domain: Domain
    density: Field | Density | None
    names: tuple[str, ...] | None
    crs: Georeference | None
    _internals: Internals

    def __init__(
        self,
        targets: ArrayLike,
        masses: ArrayLike | None = None,
        *,
        cost: object = "l2",
        domain: object = None,
        density: object = None,
        names: Iterable[object] | None = None,
        merge_duplicates: bool = False,
        crs: object = None,
    ) -> None:
        points = checked_targets(targets)
        amounts = checked_masses(masses, len(points))
        labels = checked_names(names, len(points))
        points, amounts, labels = distinct(points, amounts, labels, merge_duplicates)
        full = as_density(density)
        reference = None
        if crs is not None:
            from .projecting import onto_plane

            reference, domain, full = onto_plane(crs, points, domain, full)
        if domain is None:
            domain = full.support() or "square"
        region = resolve("domain", domain)
        shares, total = shares_of(amounts)
        self.__attrs_init__(
            targets=points,
            plane_targets=points if reference is None else read_only(reference.to_plane(points)),
            masses=shares,
            total_mass=total,
            cost=resolve("cost", cost),
            domain=region,
            density=full.given,
            names=labels,
            crs=reference,
            internals=Internals(Source(region, full), {"cost": _spec(cost), "domain": _spec(domain)}),
        )
        self._internals.source.check()

    def replace(self, *, targets: ArrayLike | None = None, masses: ArrayLike | None = None) -> Problem:
        """Return this problem with other targets or masses, without preparing the region again.

        If the number of targets changes, the names are dropped, and masses that are left out are equal.
        """
        points = self.targets if targets is None else checked_targets(targets)
        same = len(points) == len(self.targets)
        if masses is None and same:
            shares, total = self.masses, self.total_mass
        else:
            shares, total = shares_of(checked_masses(masses, len(points)))
        names = self.names if same else None
        distinct(points, shares, names, merge=False)
        plane = points if self.crs is None else read_only(self.crs.to_plane(points))
        return altered(
            self, targets=points, plane_targets=plane, masses=shares, total_mass=total, names=names
        )

    @property
    def region(self) -> BaseGeometry:
        """The domain as a Shapely geometry. Curves are followed closely, but not exactly."""
        return self._internals.source.region.geometry

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The domain's ``(xmin, ymin, xmax, ymax)``."""
        return self._internals.source.region.bounds

    def density_at(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return the density at points of the domain, scaled so that its integral is one."""
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        return self._internals.source.density_at(x, y)

    def __repr__(self) -> str:
        from .display import problem_text

        return problem_text(self)

    def _repr_html_(self) -> str:
        from .display import problem_html

        return problem_html(self)


def checked_problem(problem: object) -> Problem:
    """Return ``problem``, which must be one."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem: expected an sdot.Problem, not {type(problem).__name__}")
    return problem


def internals(problem: Problem) -> Internals:
    """Return the parts of a problem that users do not see."""
    return problem._internals  # noqa: SLF001  The one door to them, for the rest of sdot.


def altered(problem: Problem, **fields: object) -> Problem:
    """Return a copy with some fields changed, unchecked."""
    changed = copy.copy(problem)
    for name, value in fields.items():
        object.__setattr__(changed, name, value)
    return changed


def _spec(value: object) -> object:
    if isinstance(value, Mapping):
        return copy.deepcopy(dict(value))
    return value if isinstance(value, str) else None
