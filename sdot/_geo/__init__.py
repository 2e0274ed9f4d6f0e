"""Reference systems: from the coordinates that people bring to a plane in which distance is measured."""

from .georeference import Georeference

__all__ = ["Georeference"]
