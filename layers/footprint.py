"""The memory that features take in QGIS, judged from a few of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

# Bytes, as measured on QGIS 3.22: a feature that Python holds, and one in a temporary layer.
READ_FEATURE = 340
STORED_FEATURE = 240
# Each value; a text besides two bytes a character; a geometry besides its WKB.
VALUE = 18
TEXT = 40
GEOMETRY = 120
# A table without geometry gets points from its coordinates.
NEW_POINT = 200


class Footprint(NamedTuple):
    """The mean bytes of one feature."""

    attributes: float = 0.0
    geometry: float = 0.0

    @classmethod
    def of(cls, features: Sequence[Any]) -> Footprint:
        values = [value for feature in features for value in feature.attributes()]
        texts = sum(TEXT + 2 * len(value) for value in values if isinstance(value, str))
        shapes = [feature.geometry().asWkb() for feature in features if feature.hasGeometry()]
        count = max(len(features), 1)
        geometry = sum(GEOMETRY + len(shape) for shape in shapes) / count
        return cls((VALUE * len(values) + texts) / count, geometry)

    @property
    def read(self) -> float:
        return READ_FEATURE + self.attributes + self.geometry

    def written(self, added: int, *, is_held: bool) -> float:
        """With more fields. A temporary layer shares the geometry, if there is one."""
        if not is_held:
            return 0.0
        return (
            STORED_FEATURE + self.attributes + VALUE * added + (0 if self.geometry else NEW_POINT)
        )
