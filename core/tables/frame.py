"""The frame in which a method computes: metres on the ground, whatever the tables' CRSs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from .definition import Definition, no_transform
from .globe import geocentric, geodesic

# A table's own CRS is kept when its distances are true to this share, as in UTM and state planes.
SCALE_TOLERANCE = 0.005
SAMPLE_SIZE = 1000
PROBE_METRES = 100.0
PROBES = PROBE_METRES * np.eye(2)
# The shares by which a plane may stretch or shrink distances: with a warning, and at all.
NOTABLE_DISTORTION = 0.01
MAX_DISTORTION = 0.1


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
        """(n, 2) coordinates in the target: NaN where that fails, unchanged if a CRS is unknown.

        Two CRSs with no way between them are refused.
        """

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
        _refuse_geocentric(Definition.of(crs.wkt))
        sample = xy[:: max(1, len(xy) // SAMPLE_SIZE)]
        if not crs.is_geographic and _is_true_to_scale(sample, crs):
            return cls(crs, crs)
        degrees = crs.degrees(sample)
        if not np.isfinite(degrees).any():
            raise no_transform(crs.wkt, crs.named("EPSG:4326").wkt)
        return cls(crs.named(_projection_around(degrees)), crs)

    @property
    def is_reprojected(self) -> bool:
        return self.crs is not self.input_crs

    def project(self, xy: Array, crs: Crs) -> Array:
        """Coordinates of ``crs`` in this frame; NaN where that is impossible."""
        return crs.moved(xy, self.crs)

    def unproject(self, xy: Array, crs: Crs) -> Array:
        """Coordinates of this frame in ``crs``."""
        return self.crs.moved(xy, crs)

    def distortion(self, xy: Array) -> float:
        """The greatest share by which a short distance is wrong at these (n, 2) places.

        It is zero where there is no ground to compare with.
        """
        xy = xy[np.isfinite(xy).all(axis=1)]
        if not self.crs.is_known or not len(xy):
            return 0.0
        extremes = xy[np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])]
        starts = np.vstack([xy[:: max(1, len(xy) // SAMPLE_SIZE)], extremes])
        ground = geocentric(self.crs.degrees(starts))
        steps = [geocentric(self.crs.degrees(starts + step)) - ground for step in PROBES]
        jacobians = np.stack(steps, axis=-1) / PROBE_METRES
        scales = np.linalg.svd(jacobians[np.isfinite(jacobians).all(axis=(1, 2))], compute_uv=False)
        return float(np.abs(scales - 1).max(initial=0))

    def is_plane_for(self, *places: Array) -> bool:
        """Whether straight lines between all these (n, 2) places are true to scale."""
        return self.distortion(np.vstack(places)) <= SCALE_TOLERANCE

    def distances(self, xy: Array) -> Array:
        """(n, n) metres between places: over the globe, if the plane would distort them."""
        if self.is_plane_for(xy):
            return cdist(xy, xy)
        degrees = self.crs.degrees(xy)
        return np.array([geodesic(start, degrees) for start in degrees])

    def nearest(self, xy: Array, others: Array) -> tuple[Array, Array]:
        """Likewise the metres from each place to the nearest of the others, and its row."""
        if self.is_plane_for(xy, others):
            distances, rows = cKDTree(others).query(xy)
            return distances, rows
        starts = self.crs.degrees(xy)
        ends = self.crs.degrees(others)
        rows = cKDTree(geocentric(ends)).query(geocentric(starts))[1]
        return geodesic(starts, ends[rows]), rows


def looks_like_degrees(xy: Array) -> bool:
    """Whether all the finite rows could be longitudes and latitudes."""
    finite = np.abs(xy[np.isfinite(xy).all(axis=1)])
    return len(finite) > 0 and bool((finite <= (360, 90)).all())


def _refuse_geocentric(definition: Definition) -> None:
    if definition.is_geocentric:
        raise NetKrigError(
            tr(
                'The CRS "{name}" measures from the centre of the Earth, so x and y alone are no '
                "place. Reproject the layer to a map's CRS first.",
                name=definition.name,
            )
        )


def _projection_around(degrees: Array) -> str:
    """An equal-area azimuthal projection at the middle of the data, found on the sphere."""
    longitude, latitude = np.radians(degrees[np.isfinite(degrees).all(axis=1)]).T
    x = np.median(np.cos(latitude) * np.cos(longitude))
    y = np.median(np.cos(latitude) * np.sin(longitude))
    z = np.median(np.sin(latitude))
    east, north = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return f"+proj=laea +lat_0={north:.2f} +lon_0={east:.2f} +datum=WGS84 +units=m +no_defs"


def _is_true_to_scale(xy: Array, crs: Crs) -> bool:
    """Measure short steps along both axes, in the middle of the data and near their edges."""
    starts = np.repeat(np.percentile(xy, [5, 50, 95], axis=0), 2, axis=0)
    ends = starts + np.tile(PROBES, (3, 1))
    lengths = np.linalg.norm(
        geocentric(crs.degrees(ends)) - geocentric(crs.degrees(starts)), axis=1
    )
    if not (lengths > 0).all():
        # On a site grid, or outside the projection, there is no ground to compare with. But steps
        # of a long unit, such as the kilometre, may leave it where the data themselves do not.
        return Definition.of(crs.wkt).unit_size == 1 or not np.isfinite(crs.degrees(xy)).any()
    return bool(np.abs(lengths / PROBE_METRES - 1).max() <= SCALE_TOLERANCE)
