"""Deciding which reference system each file is in, and whether they can belong together."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Sequence

import numpy as np

from ..._geo.planes import centre, degrees_apart
from ..._geo.systems import (
    LONLAT,
    degrees_per_unit,
    has_pyproj,
    is_on_earth,
    lonlat_of,
    system_text,
    title,
    transform,
)
from ..._runtime.errors import InputError
from ..._runtime.types import Floats
from .layers import Layer

# The value of ``crs`` which says that all coordinates are in one plain plane, whatever they look like.
NO_SYSTEM = "none"
# Two layers are plainly apart when the gap between them is this many times the size of the larger.
APART = 5.0


def says_flat(crs: object) -> bool:
    """Tell whether ``crs`` asks for a plain plane."""
    return isinstance(crs, str) and crs.strip().lower() == NO_SYSTEM


def agree(layers: Sequence[Layer], crs: object) -> list[str] | None:
    """Return each layer's system, or ``None`` if they all lie in one plain plane.

    A file's own word comes first, then ``crs``, then the system of another file near which it then lies.
    """
    if says_flat(crs):
        return None
    default = None if crs is None else system_text(crs)
    stated = _stated(layers, default)
    if default is None and not any(stated):
        _check_flat(layers)
        return None
    systems = [system or default for system in stated]
    first = next(i for i, system in enumerate(stated if any(stated) else systems) if system)
    anchor, home = layers[first], systems[first] or ""
    known = [system for system in dict.fromkeys(systems) if system]
    chosen = []
    for layer, own, system in zip(layers, stated, systems, strict=True):
        if own or layer is anchor:
            _check_range(layer, system or "")
            if not _near(layer.points, system or "", anchor, home):
                warnings.warn(f"{layer} lies far from {anchor}", stacklevel=2)
        else:
            system = next(
                (s for s in ([system] if system else known) if _near(layer.points, s, anchor, home)), None
            )
            if system is None:
                raise _mismatch(layer, default, anchor, home)
        chosen.append(system or "")
    return chosen


def _stated(layers: Sequence[Layer], default: str | None) -> list[str | None]:
    """Return what each layer says of itself, as far as that can be believed."""
    named = {layer.system for layer in layers if layer.system}
    if len(named) == 1 and not has_pyproj() and not any(layer.in_degree_range for layer in layers):
        warnings.warn(
            f"without the 'geo' extra the system {title(named.pop())} is not checked: distances are in "
            "the files' own units, as if the map were true to scale",
            stacklevel=2,
        )
        return [None] * len(layers)
    stated = [_own_system(layer, default) for layer in layers]
    doubtful = [layer for layer in layers if layer.presumed and layer.in_degree_range]
    on_globe = any(stated) or (default is not None and degrees_per_unit(default) is not None)
    if doubtful and not on_globe and _is_drawing(doubtful):
        if default is None:
            warnings.warn(
                f"{doubtful[0].label}: its coordinates look like a drawing, and are taken as plain x and y. "
                f"Say so with --crs {NO_SYSTEM}, or use --crs {LONLAT} for longitude and latitude.",
                stacklevel=2,
            )
        return stated
    return [
        system_text(LONLAT, layer.label) if layer.presumed and layer.in_degree_range else system
        for layer, system in zip(layers, stated, strict=True)
    ]


def _own_system(layer: Layer, default: str | None) -> str | None:
    if layer.system is None:
        return None
    try:
        system = system_text(layer.system, layer.label)
    except InputError:
        if default is None:
            raise
        warnings.warn(
            f"{layer.label}: its own system is not known, so {title(default)} is used", stacklevel=2
        )
        return None
    if not is_on_earth(system):
        return None
    # Columns called "lon" and "lat" do not say on which datum, and sometimes hold metres.
    if layer.by_headers and default and bool(degrees_per_unit(default)) == layer.in_degree_range:
        return default
    return system


def _is_drawing(layers: Sequence[Layer]) -> bool:
    """Tell a toy such as the unit square from a place. Around (0, 0) on the globe there is only sea."""
    points = np.vstack([layer.points for layer in layers])
    low, high = points.min(axis=0), points.max(axis=0)
    if np.abs(points).max() <= 4:
        return True
    at_origin = np.hypot(*np.maximum(np.maximum(low, -high), 0)) <= np.hypot(*(high - low)) / 2
    return bool(at_origin and any((layer.points.max(axis=0) % 0.5 == 0).all() for layer in layers))


def _check_range(layer: Layer, system: str) -> None:
    """Refuse what cannot be degrees. The corners of a projected world map may well be off the globe."""
    if not layer.in_degree_range and degrees_per_unit(system) is not None:
        lonlat_of(layer.points, system, layer.label)


def _disc(points: Floats, system: str) -> tuple[Floats, float] | None:
    """Return the middle and the radius, in degrees, of what the points cover on the globe."""
    unit = degrees_per_unit(system)
    if unit is not None and (np.abs(points) * unit > (361, 91)).any():
        return None
    lonlat = transform(points[:: 1 + len(points) // 20_000], system, LONLAT)
    lonlat = lonlat[~np.isnan(lonlat[:, 0])]
    if len(lonlat) == 0:
        return None
    middle = centre(lonlat)
    return middle, float(degrees_apart(lonlat, middle).max())


def _near(points: Floats, system: str, anchor: Layer, home: str) -> bool:
    here, there = _disc(points, system), _disc(anchor.points, home)
    if here is None or there is None:
        return False
    gap = degrees_apart(here[0][None], there[0])[0] - here[1] - there[1]
    return bool(gap <= 2 * APART * max(here[1], there[1]) + 1e-9)


def _mismatch(layer: Layer, default: str | None, anchor: Layer, home: str) -> InputError:
    tried = default or home
    advice = "Name its system with --crs." if default is None else "Check --crs."
    if _near(layer.points[:, ::-1], tried, anchor, home):
        advice = "It would fit with x and y swapped: east or longitude comes first."
    elif _near(layer.points, LONLAT, anchor, home):
        advice = f"It would fit as longitude and latitude: --crs {LONLAT}."
    elif disc := _disc(anchor.points, home):
        lon, lat = disc[0]
        for step in (0, -1, 1):
            zone = int((lon + 180) // 6 + step) % 60 + 1
            code = f"EPSG:{(32600 if lat >= 0 else 32700) + zone}"
            if _near(layer.points, code, anchor, home):
                advice += f" Its numbers would fit UTM zone {zone}, which on WGS 84 is --crs {code}."
                break
    return InputError(
        f"the inputs do not share a reference system (CRS): {anchor} is in {title(home)}, but {layer} "
        f"states none, and in {title(tried)} it is nowhere near. {advice}"
    )


def _check_flat(layers: Sequence[Layer]) -> None:
    """Look for signs that files which state no system are not in one plane."""
    for first, second in itertools.combinations(layers, 2):
        if not (first.from_file or second.from_file):
            continue
        gap = _gap(first.points, second.points)
        on_maps = max(np.abs(first.points).max(), np.abs(second.points).max()) > 1000
        if gap > APART and _gap(first.points[:, ::-1], second.points) == 0:
            cause = "They would fit with x and y swapped in one of them."
        elif on_maps and gap > (APART if first.in_degree_range == second.in_degree_range else 1):
            cause = "Name the system of a file that states none with --crs, or convert one of them."
        else:
            if gap > APART:
                warnings.warn(f"{first} lies far from {second}", stacklevel=2)
            continue
        raise InputError(
            f"the inputs do not share a reference system (CRS): {first} is nowhere near {second}. {cause} "
            f"If they really are that far apart in one plane, use --crs {NO_SYSTEM}."
        )
    points = np.vstack([layer.points for layer in layers])
    small_and_far = np.ptp(points, axis=0).max() < np.abs(points).min(axis=0).max() / 4
    if small_and_far and len(layers) > 1 and layers[0].from_file and all(k.in_degree_range for k in layers):
        warnings.warn(
            f"{layers[0]} looks like longitude and latitude, but nothing says so, and it is taken as flat. "
            f"Use --crs {LONLAT} to measure in metres, or --crs {NO_SYSTEM} if it is flat.",
            stacklevel=2,
        )


def is_far(first: Floats, second: Floats) -> bool:
    """Tell whether two sets of points of one plane are plainly apart."""
    return _gap(first, second) > APART


def _gap(first: Floats, second: Floats) -> float:
    """Return the distance between two bounding boxes, over the diagonal of the larger."""
    between = np.maximum(first.min(axis=0) - second.max(axis=0), second.min(axis=0) - first.max(axis=0))
    size = max(np.hypot(*np.ptp(first, axis=0)), np.hypot(*np.ptp(second, axis=0)))
    return float(np.hypot(*np.maximum(between, 0)) / size) if size else 0.0
