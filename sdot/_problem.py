"""A checked transport problem."""

from __future__ import annotations

import copy
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ._checks import per_target, point_array, read_only
from ._errors import InputError
from ._ground import Ground
from ._interfaces import Cost, Domain
from ._limits import MAX_COORDINATE, MAX_TARGETS
from ._raster import Raster
from ._registry import resolve
from ._types import Floats, Ints

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

    from ._geo import Georeference

Density = Callable[[Floats, Floats], Floats]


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
    density : str, callable or Raster, optional
        A formula in ``x`` and ``y``, a NumPy function ``f(x, y)`` or a `Raster`, at any scale.
        Uniform when left out.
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
    density: Density | None
    names: tuple[str, ...] | None
    crs: Georeference | None
    # The cost and domain as they were named, for saving and printing. None where an object was given.
    _specs: dict[str, Any]
    _ground: Ground

    def __init__(
        self,
        targets: ArrayLike,
        masses: ArrayLike | None = None,
        *,
        cost: Any = "l2",
        domain: Any = None,
        density: Any = None,
        names: Iterable[object] | None = None,
        merge_duplicates: bool = False,
        crs: Any = None,
    ) -> None:
        points = _checked_targets(targets)
        amounts = _checked_masses(masses, len(points))
        labels = _checked_names(names, len(points))
        points, amounts, labels = _distinct(points, amounts, labels, merge_duplicates)
        density = _checked_density(density)
        if crs is not None:
            from ._geo import onto_plane

            crs, domain, density = onto_plane(crs, points, domain, density)
        if domain is None:
            domain = _default_domain(density)
        region = resolve("domain", domain)
        shares, total = _shares(amounts)
        self.__attrs_init__(
            targets=points,
            plane_targets=points if crs is None else read_only(crs.to_plane(points)),
            masses=shares,
            total_mass=total,
            cost=resolve("cost", cost),
            domain=region,
            density=density,
            names=labels,
            crs=crs,
            specs={"cost": _spec(cost), "domain": _spec(domain)},
            ground=Ground(region, density),
        )
        self._ground.check()

    def replace(self, *, targets: ArrayLike | None = None, masses: ArrayLike | None = None) -> Problem:
        """Return this problem with other targets or masses, without preparing the region again.

        If the number of targets changes, the names are dropped, and masses that are left out are equal.
        """
        points = self.targets if targets is None else _checked_targets(targets)
        same = len(points) == len(self.targets)
        if masses is None and same:
            shares, total = self.masses, self.total_mass
        else:
            shares, total = _shares(_checked_masses(masses, len(points)))
        names = self.names if same else None
        _distinct(points, shares, names, merge=False)
        plane = points if self.crs is None else read_only(self.crs.to_plane(points))
        return self._with(targets=points, plane_targets=plane, masses=shares, total_mass=total, names=names)

    def _with(self, **fields: Any) -> Problem:
        """Return a copy with some fields changed, unchecked."""
        changed = copy.copy(self)
        for name, value in fields.items():
            object.__setattr__(changed, name, value)
        return changed

    @property
    def region(self) -> BaseGeometry:
        """The domain as a Shapely geometry. Curves are followed closely, but not exactly."""
        return self._ground.region

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The domain's ``(xmin, ymin, xmax, ymax)``."""
        return self._ground.bounds

    def density_at(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return the density at points of the domain, scaled so that its integral is one."""
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        return self._ground.density_at(x, y)

    def __repr__(self) -> str:
        from ._display import problem_text

        return problem_text(self)

    def _repr_html_(self) -> str:
        from ._display import problem_html

        return problem_html(self)


def _checked_targets(targets: ArrayLike) -> Floats:
    if hasattr(targets, "__len__") and getattr(targets, "ndim", 1) > 0:
        count = len(targets)  # type: ignore[arg-type]
        if not 0 < count <= MAX_TARGETS:
            raise InputError(f"targets: there are {count:,}, and there must be from 1 to {MAX_TARGETS:,}")
    points = point_array(targets, "targets")
    huge = np.abs(points).max(axis=1) > MAX_COORDINATE
    if huge.any():
        raise InputError(f"targets: row {huge.argmax()} has a coordinate beyond {MAX_COORDINATE:g}")
    return points


def _checked_masses(masses: ArrayLike | None, count: int) -> Floats:
    if masses is None:
        return np.ones(count)
    amounts = per_target(masses, count, "masses")
    if (amounts < 0).any():
        row = int(np.argmax(amounts < 0))
        raise InputError(f"masses: row {row} is negative ({amounts[row]:g})")
    if not amounts.any():
        raise InputError("masses: all are zero, so there is nothing to share")
    return amounts


def _shares(amounts: Floats) -> tuple[Floats, float]:
    """Return the amounts as fractions of their sum, and that sum. Neither overflows."""
    scaled = amounts / amounts.max()
    return read_only(scaled / scaled.sum()), min(
        float(amounts.max()) * float(scaled.sum()), sys.float_info.max
    )


def _checked_names(names: Iterable[object] | None, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        raise InputError("names: expected a list with one name for each target")
    labels = tuple(str(name) for name in names)
    if len(labels) != count:
        raise InputError(f"names: expected {count}, one for each target, not {len(labels)}")
    return labels


def _distinct(
    points: Floats, amounts: Floats, labels: tuple[str, ...] | None, merge: bool
) -> tuple[Floats, Floats, tuple[str, ...] | None]:
    """Merge or refuse targets that share a point."""
    first = _first_at_same_point(points)
    repeats = np.flatnonzero(first != np.arange(len(points)))
    if len(repeats) == 0:
        return points, amounts, labels
    if not merge:
        i, j = first[repeats[0]], repeats[0]
        called = f" ({labels[i]!r} and {labels[j]!r})" if labels else ""
        raise InputError(
            f"targets: rows {i} and {j}{called} are at the same point {tuple(points[i].tolist())}. Move one, "
            "or merge them with merge_duplicates=True (--merge-duplicates on the command line)."
        )
    kept, group = np.unique(first, return_inverse=True)
    if labels is not None:
        members: list[list[str]] = [[] for _ in kept]
        for index, label in zip(group, labels, strict=True):
            members[index].append(label)
        labels = tuple(" + ".join(names) for names in members)
    return read_only(points[kept]), np.bincount(group, amounts).astype(float), labels


def _first_at_same_point(points: Floats) -> Ints:
    if np.diff(np.sort(points[:, 0] + 0.618034 * points[:, 1])).all():  # Far quicker than sorting pairs.
        return np.arange(len(points))
    _, first, group = np.unique(points[:, 0] + 1j * points[:, 1], return_index=True, return_inverse=True)
    return first[group]


def _checked_density(density: Any) -> Density | None:
    if density is None or (isinstance(density, str) and density.strip() == "uniform"):
        return None
    if isinstance(density, str):
        from ._formulas import DensityFormula

        return DensityFormula(density)
    if callable(density):
        return density
    raise InputError(
        f"density: expected a formula in x and y, a function f(x, y) or a Raster, not "
        f"{type(density).__name__}. Wrap an array of pixels as sdot.Raster(values, extent=...)."
    )


def _default_domain(density: Density | None) -> Any:
    if not isinstance(density, Raster):
        return "square"
    import shapely

    xmin, xmax, ymin, ymax = density.extent
    return shapely.box(xmin, ymin, xmax, ymax)


def _spec(value: object) -> Any:
    if isinstance(value, Mapping):
        return copy.deepcopy(dict(value))
    return value if isinstance(value, str) else None
