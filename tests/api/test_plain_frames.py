"""A plain DataFrame with coordinate columns serves as points."""

import geopandas
import numpy as np
import pandas
import pytest

from netkrig.api import tools

RNG = np.random.default_rng(0)
LON = RNG.uniform(6.9, 7.0, 15).round(4)
LAT = RNG.uniform(50.9, 51.0, 15).round(4)
VALUES = {"z": RNG.normal(size=15)}
POINTS = geopandas.GeoDataFrame(VALUES, geometry=geopandas.points_from_xy(LON, LAT), crs=4326)
HELD = {"nugget": 0.1, "sill": 1, "range": 2000}


def with_commas(numbers):
    return [str(number).replace(".", ",") for number in numbers]


@pytest.mark.parametrize(
    ("columns", "settings"),
    [
        ({"Längengrad": with_commas(LON), "Breitengrad": with_commas(LAT)}, {}),
        ({"a": LON, "b": LAT}, {"x_field": "a", "y_field": "b", "xy_crs": 4326}),
    ],
)
def test_it_gives_what_its_points_give(columns, settings):
    frame = pandas.DataFrame({**columns, **VALUES})
    found = tools.krige(frame, "z", targets=frame, **HELD, **settings).output_targets
    expected = tools.krige(POINTS, "z", targets=POINTS, **HELD).output_targets
    np.testing.assert_allclose(found["pred"], expected["pred"])
    assert found.crs == POINTS.crs
    assert found.geometry.geom_equals(POINTS.geometry).all()
    assert "geometry" not in frame
