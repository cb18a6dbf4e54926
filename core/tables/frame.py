"""The frame in which a method computes: metres on the ground, whatever the tables' CRSs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr

# A table's own CRS is kept when its distances are true to this share, as in UTM and state planes.
SCALE_TOLERANCE = 0.005
SAMPLE_SIZE = 1000
PROBE_METRES = 100.0
# The WGS 84 ellipsoid.
EQUATORIAL_RADIUS = 6_378_137.0
SQUARED_ECCENTRICITY = 0.00669437999014


class Crs(Protocol):
    """A coordinate reference system, as QGIS or pyproj knows it."""

    @property
    def native(self) -> Any:
        """The library's own object."""

    @property
    def is_known(self) -> bool: ...

    @property
    def is_geographic(self) -> bool: ...

    @property
    def wkt(self) -> str:
        """Empty if it is not known."""

    def named(self, text: str) -> Crs:
        """Another CRS from WKT, a PROJ string or a code such as EPSG:4326; unknown if empty."""

    def moved(self, xy: Array, target: Crs) -> Array:
        """(n, 2) coordinates in the target: NaN where that fails, unchanged if a CRS is unknown."""

    def degrees(self, xy: Array) -> Array:
        """(n, 2) longitudes and latitudes; NaN where there are none, as on a site grid."""


@dataclass(frozen=True)
class Frame:
    """Where a run's arrays live, and where its outputs go back to."""

    crs: Crs
    """That of all arrays and rasters; unknown for tables without a CRS."""
    input_crs: Crs
    """That of the main input, in which new features are written."""

    @classmethod
    def around(cls, xy: Array, crs: Crs) -> Frame:
        """The frame for data at these (n, 2) coordinates of ``crs``."""
        xy = xy[np.isfinite(xy).all(axis=1)]
        if not crs.is_known or not len(xy):
            return cls(crs, crs)
        sample = xy[:: max(1, len(xy) // SAMPLE_SIZE)]
        if not crs.is_geographic and _is_true_to_scale(sample, crs):
            return cls(crs, crs)
        return cls(crs.named(_projection_around(crs.degrees(sample))), crs)

    @property
    def is_reprojected(self) -> bool:
        return self.crs is not self.input_crs

    def project(self, xy: Array, crs: Crs) -> Array:
        """Coordinates of ``crs`` in this frame; NaN where that is impossible."""
        return crs.moved(xy, self.crs)

    def unproject(self, xy: Array, crs: Crs) -> Array:
        """Coordinates of this frame in ``crs``."""
        return self.crs.moved(xy, crs)


def looks_like_degrees(xy: Array) -> bool:
    """Whether all the finite rows could be longitudes and latitudes."""
    finite = np.abs(xy[np.isfinite(xy).all(axis=1)])
    return len(finite) > 0 and bool((finite <= (360, 90)).all())


def _projection_around(degrees: Array) -> str:
    """An equal-area azimuthal projection at the middle of the data, found on the sphere."""
    longitude, latitude = np.radians(degrees[np.isfinite(degrees).all(axis=1)]).T
    if not len(longitude):
        raise NetKrigError(tr("Coordinates could not be transformed. Check each layer's CRS."))
    x = np.median(np.cos(latitude) * np.cos(longitude))
    y = np.median(np.cos(latitude) * np.sin(longitude))
    z = np.median(np.sin(latitude))
    east, north = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return f"+proj=laea +lat_0={north:.2f} +lon_0={east:.2f} +datum=WGS84 +units=m +no_defs"


def _is_true_to_scale(xy: Array, crs: Crs) -> bool:
    """Measure short steps along both axes, in the middle of the data and near their edges."""
    starts = np.repeat(np.percentile(xy, [5, 50, 95], axis=0), 2, axis=0)
    ends = starts + PROBE_METRES * np.tile(np.eye(2), (3, 1))
    lengths = _ground_lengths(crs.degrees(starts), crs.degrees(ends))
    if not (lengths > 0).all():
        # A site grid, or coordinates outside the projection: there is no ground to compare with.
        return True
    return bool(np.abs(lengths / PROBE_METRES - 1).max() <= SCALE_TOLERANCE)


def _ground_lengths(starts: Array, ends: Array) -> Array:
    """Metres between near places in degrees. Over such steps the chord is as long as the arc."""
    return np.linalg.norm(_geocentric(ends) - _geocentric(starts), axis=1)


def _geocentric(degrees: Array) -> Array:
    longitude, latitude = np.radians(degrees).T
    normal = EQUATORIAL_RADIUS / np.sqrt(1 - SQUARED_ECCENTRICITY * np.sin(latitude) ** 2)
    from_axis = normal * np.cos(latitude)
    height = normal * (1 - SQUARED_ECCENTRICITY) * np.sin(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), height])
