"""The API's maps are held whole, and its users never see a bare MemoryError."""

import geopandas
import numpy as np
import pytest

from netkrig import api
from netkrig.core.methods import method

X, Y = np.random.default_rng(0).uniform(0, 9000, (2, 20))
POINTS = geopandas.GeoDataFrame(
    {"z": np.sin(X / 3000) - Y / 4000, "n": 1, "pool": "none"},
    geometry=geopandas.points_from_xy(X, Y),
    crs=6677,
)
HELD = {"nugget": 0.1, "sill": 1, "range": 2000}


def test_a_covariate_that_says_nothing_is_not_needed_to_predict():
    with pytest.warns(UserWarning, match='"pool" is empty'):
        model = api.Kriging(covariates=["pool"], given=HELD).fit(POINTS, "z")
    expected = api.Kriging(given=HELD).fit(POINTS, "z").predict(POINTS)
    np.testing.assert_allclose(model.predict(POINTS[["geometry"]])["pred"], expected["pred"])


def test_a_map_that_cannot_be_held_is_refused():
    grid = {"extent": (0, 0, 10_000, 10_000), "pixel_size": 1}
    with pytest.raises(api.NetKrigError, match="100,000,000 pixels and 13 bands"):
        api.tools.krige(POINTS, "z", quantiles=list(range(10, 100, 10)), **grid, **HELD)


@pytest.mark.parametrize(
    "job",
    [
        lambda model: api.tools.krige(POINTS, "z"),
        lambda model: api.GWR().fit(POINTS, "z"),
        lambda model: model.predict(POINTS),
        lambda model: api.gravity_flows(POINTS, "n", "n"),
        lambda model: api.scan(POINTS, "n", "n"),
        lambda model: api.Network(POINTS, POINTS).distances(),
    ],
)
def test_running_out_of_memory_is_explained(job, monkeypatch):
    model = api.Kriging(given=HELD).fit(POINTS, "z")
    monkeypatch.setattr(method, "place_tables", lambda *_: np.empty(2**60, dtype=np.uint8))
    with pytest.raises(api.NetKrigError, match="ran out of memory") as raised:
        job(model)
    assert isinstance(raised.value, MemoryError)
