"""Small input files, written on demand."""

import json

import numpy as np
import shapely


def write(path, content, encoding="utf-8"):
    """Write text or bytes exactly as given, and return the path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def write_geojson(path, geometries, properties=None, **members):
    """Write Shapely geometries as a feature collection."""
    features = [
        {"type": "Feature", "geometry": json.loads(shapely.to_geojson(geometry)), "properties": table}
        for geometry, table in zip(geometries, properties or [{}] * len(geometries), strict=True)
    ]
    return write(path, json.dumps({"type": "FeatureCollection", "features": features, **members}))


def write_ascii_grid(path, values, left, bottom, size):
    """Write an ESRI ASCII grid."""
    rows, columns = np.shape(values)
    header = f"ncols {columns}\nnrows {rows}\nxllcorner {left}\nyllcorner {bottom}\ncellsize {size}"
    np.savetxt(path, values, header=header, comments="")
    return path


def write_geotiff(path, values, transform, crs=None, **profile):
    """Write one band, or several, with the six numbers of an affine transform."""
    import rasterio

    bands = np.reshape(values, (-1, *np.shape(values)[-2:]))
    count, height, width = bands.shape
    profile |= {"crs": crs, "transform": rasterio.Affine(*transform), "dtype": bands.dtype}
    with rasterio.open(path, "w", "GTiff", width, height, count, **profile) as file:
        file.write(bands)
    return path


def write_layer(path, geometries, crs=None, fields=None, **options):
    """Write a shapefile, or a layer of a GeoPackage."""
    import pyogrio.raw

    fields = fields or {}
    columns = [
        np.array(column, dtype=object if isinstance(column[0], str) else None) for column in fields.values()
    ]
    kind = geometries[0].geom_type
    pyogrio.raw.write(
        path, shapely.to_wkb(geometries), columns, list(fields), crs=crs, geometry_type=kind, **options
    )
    return path
