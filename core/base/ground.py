"""The rules by which coordinates become metres on the ground."""

from __future__ import annotations

import numpy as np

from .arrays import Array
from .errors import NetKrigError
from .language import tr

# A layer's own CRS is kept when its distances are true to this share, as in UTM and state planes.
SCALE_TOLERANCE = 0.005


def looks_like_degrees(xy: Array) -> bool:
    finite = np.abs(xy[np.isfinite(xy).all(axis=1)])
    return len(finite) > 0 and bool((finite <= (360, 90)).all())


def local_projection(degrees: Array) -> str:
    """An equal-area azimuthal projection at the middle of the data, found on the sphere."""
    longitude, latitude = np.radians(degrees[np.isfinite(degrees).all(axis=1)]).T
    if not len(longitude):
        raise NetKrigError(tr("Coordinates could not be transformed. Check each layer's CRS."))
    x = np.median(np.cos(latitude) * np.cos(longitude))
    y = np.median(np.cos(latitude) * np.sin(longitude))
    z = np.median(np.sin(latitude))
    east, north = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return f"+proj=laea +lat_0={north:.2f} +lon_0={east:.2f} +datum=WGS84 +units=m +no_defs"
