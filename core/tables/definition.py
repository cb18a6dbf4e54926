"""What a CRS's definition says of its coordinates, read alike for QGIS and pyproj."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from ..base.errors import NetKrigError
from ..base.language import tr

# However a CRS is wrapped, by a shift to WGS 84 or with heights, its own axes are listed first.
AXES = re.compile(r'\bCS\[(\w+),.*?UNIT\["([^"]*)",([^,\]]+)', re.S)
NAME = re.compile(r'CRS\["([^"]*)"')
METHOD = re.compile(r'(?:METHOD|ELLIPSOID)\["([^"]*)"')


@dataclass(frozen=True)
class Definition:
    name: str = "?"
    is_angular: bool = False
    is_geocentric: bool = False
    unit: str = "metre"
    unit_size: float = 1.0
    """In degrees if it is angular, or else in metres."""

    @classmethod
    def of(cls, wkt: str) -> Definition:
        """From WKT 2, which may be empty."""
        axes = AXES.search(wkt)
        if axes is None:
            return cls()
        kind, unit, size = axes.groups()
        is_angular = kind in ("ellipsoidal", "spherical")
        return cls(
            _name(wkt[: axes.start()]),
            is_angular,
            "geocentricX" in axes[0],
            unit,
            math.degrees(float(size)) if is_angular else float(size),
        )


def no_transform(source_wkt: str, target_wkt: str) -> NetKrigError:
    """The refusal for two CRSs between which there is no way."""
    return NetKrigError(
        tr(
            'Coordinates could not be transformed from the CRS "{source}" to "{target}". Give the '
            'layer a standard CRS: in QGIS with "Assign projection", in Python with set_crs.',
            source=Definition.of(source_wkt).name,
            target=Definition.of(target_wkt).name,
        )
    )


def _name(heading: str) -> str:
    """A CRS made from a PROJ string has none, so its ellipsoid and projection stand for one."""
    names = [name for name in NAME.findall(heading)[:1] if name not in ("unknown", "unnamed")]
    return ", ".join(names or METHOD.findall(heading)) or "?"
