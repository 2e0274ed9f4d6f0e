"""Reference systems: from the coordinates that people bring to a plane in which distance is measured."""

from .georeference import Georeference
from .projecting import onto_plane

__all__ = ["Georeference", "onto_plane"]
