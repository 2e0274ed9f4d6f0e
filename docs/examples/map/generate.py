"""Write the map example's data: invented islands in the open Atlantic, their people and their clinics.

Run ``python generate.py`` with the ``geo`` extra installed. The files land beside this script.
"""

import json
from pathlib import Path

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

HERE = Path(__file__).parent
GRID = pyproj.CRS("EPSG:32626")  # UTM zone 26 north
ORIGIN = np.array([480_000.0, 4_980_000.0])
PIXEL, COLUMNS, ROWS = 400, 110, 75

# Positions and sizes are in kilometres from ORIGIN.
TOWNS = [(9, 17, 2.2, 900), (24, 9.5, 1.8, 700), (20, 21, 1.3, 350), (38, 22, 1.2, 300), (12, 8, 1.5, 200)]
CLINICS = [
    ("Harbour", 7.6, 16.2, 220),
    ("Old Town", 10.4, 18.6, 140),
    ("Lakeside", 13.2, 12.0, 60),
    ("South Bay", 11.5, 7.0, 70),
    ("Market", 24.5, 9.0, 190),
    ("Mill Road", 26.5, 14.0, 80),
    ("North Cape", 20.3, 21.5, 110),
    ("Little Isle", 38.2, 21.6, 40),
    ("Hospital ship", 33.5, 17.0, 50),
]


def blob(x: float, y: float, width: float, height: float, rng: np.random.Generator) -> shapely.Polygon:
    """Return an ellipse with a ragged edge."""
    angles = np.linspace(0, 2 * np.pi, 240, endpoint=False)
    waves = np.arange(3, 30)[:, None]
    radii = 1 + (0.3 / waves**1.2 * np.cos(waves * angles + rng.uniform(0, 7, waves.shape))).sum(axis=0)
    return shapely.Polygon(
        np.column_stack([x + width * radii * np.cos(angles), y + height * radii * np.sin(angles)])
    )


def lonlat(kilometres: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return positions as longitude and latitude, to about a metre."""
    transformer = pyproj.Transformer.from_crs(GRID, "EPSG:4326", always_xy=True)
    return np.column_stack(transformer.transform(*(ORIGIN + 1000 * kilometres).T)).round(5)


def districts(land: shapely.Geometry, points: NDArray[np.float64], people: NDArray[np.int64]) -> str:
    """Return GeoJSON of districts that are small where people are many, with the people nearest to each."""
    seeds = np.random.default_rng(5).choice(points, 60, replace=False, p=people / people.sum())
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds), ordered=True))
    counts = np.bincount(np.linalg.norm(points[:, None] - seeds, axis=2).argmin(axis=1), people)
    shapes = shapely.orient_polygons(shapely.transform(shapely.intersection(cells, land), lonlat))
    features = [
        {"type": "Feature", "properties": {"people": int(count)}, "geometry": shape.__geo_interface__}
        for shape, count in zip(shapes, counts, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":")) + "\n"


def main() -> None:
    """Write the region, its districts and the clinics in degrees, and the people on a UTM grid."""
    rng = np.random.default_rng(4)
    land = (blob(17, 14.5, 13, 10, rng) - blob(17.5, 14.5, 2.6, 1.8, rng)) | blob(38, 22, 3.6, 3.4, rng)
    outline = shapely.orient_polygons(shapely.transform(land, lonlat))
    (HERE / "islands.geojson").write_text(json.dumps(outline.__geo_interface__, separators=(",", ":")) + "\n")

    x, y = np.meshgrid(
        (np.arange(COLUMNS) + 0.5) * PIXEL / 1000, (np.arange(ROWS)[::-1] + 0.5) * PIXEL / 1000
    )
    people = 25 + sum(peak * np.exp(-np.hypot(x - a, y - b) / size) for a, b, size, peak in TOWNS)
    people = rng.poisson(people * rng.lognormal(0, 0.25, x.shape)) * shapely.contains_xy(
        land.buffer(0.3), x, y
    )
    header = f"ncols {COLUMNS}\nnrows {ROWS}\nxllcorner {ORIGIN[0]}\nyllcorner {ORIGIN[1]}\ncellsize {PIXEL}"
    np.savetxt(HERE / "people.asc", people, fmt="%d", header=header, comments="")
    (HERE / "people.prj").write_text(GRID.to_wkt("WKT1_ESRI") + "\n")
    ashore = shapely.contains_xy(land, x, y)
    (HERE / "districts.geojson").write_text(districts(land, np.stack([x, y], -1)[ashore], people[ashore]))

    places = lonlat(np.array([clinic[1:3] for clinic in CLINICS]))
    rows = [
        f"{name},{lon},{lat},{beds}" for (name, _, _, beds), (lon, lat) in zip(CLINICS, places, strict=True)
    ]
    (HERE / "clinics.csv").write_text("\n".join(["name,lon,lat,beds", *rows, ""]))


if __name__ == "__main__":
    main()
