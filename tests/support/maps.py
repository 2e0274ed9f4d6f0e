"""Moving a problem's parts to the plane, with densities as users give and see them."""

from sdot._densities.choosing import as_density
from sdot._model import projecting


def onto_plane(crs, points, domain, density):
    reference, region, moved = projecting.onto_plane(crs, points, domain, as_density(density))
    return reference, region, moved.given
