"""What the tools ask the pipeline to fit, on small simulated data."""

import geopandas
import numpy as np
import pytest
from shapely.geometry import LineString

from netkrig import api
from support.small_models import field

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

XY, Z = field(60)
RNG = np.random.default_rng(0)


def points(xy, **columns):
    return geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(*xy.T), crs=6677)


def lines(*each):
    return geopandas.GeoDataFrame(geometry=list(map(LineString, each)), crs=6677)


def panel(xy, courses, **columns):
    """``courses`` is (times, sites)."""
    times = np.repeat(np.arange(len(courses)), len(xy))
    return points(np.tile(xy, (len(courses), 1)), z=courses.ravel(), t=times, **columns)


def test_the_error_without_the_network_is_that_of_straight_lines():
    along = np.linspace(0, 1000, 30)
    xy = np.column_stack([np.tile(along, 2), np.repeat([0, 30], 30)])
    observed = points(xy, z=np.append(np.sin(along / 150), -np.sin(along / 150)) + Z / 20)
    job = {"network": lines([(0, 0), (1000, 0)], [(0, 30), (1000, 30)]), "output": False}
    found = api.tools.networkkrige(observed, field="z", **job)
    straight = api.tools.krige(observed, "z", family="exponential", output=False)
    assert found.rmse_euclidean == pytest.approx(straight.rmse, rel=1e-3)
    assert found.rmse < 0.6 * straight.rmse


def test_one_term_on_lines_also_gets_its_temporal_trends():
    xy = XY[:10] * (1, 0)
    rows = panel(xy, RNG.normal(size=(5, 10)).cumsum(axis=0))
    job = {"network": lines([(0, 0), (1000, 0)]), "terms": ["resistance"], "output": False}
    assert api.tools.networkkrige(rows, field="z", time_field="t", **job).fitted_course_sill > 0


def test_the_slopes_of_the_variograms_are_those_of_what_the_trend_leaves():
    size = RNG.normal(size=300)
    courses = Z + 0.2 * RNG.normal(size=(5, 60)).cumsum(axis=0)
    job = {"covariates": ["size"], "structure": "metric", "slope_ratio": True, "output": False}
    plain, steep = (
        api.tools.spacetimekrige(
            panel(XY, courses + slope * size.reshape(5, 60), size=size),
            "z",
            "t",
            family="exponential",
            **job,
        ).fitted_phi
        for slope in (0, 3)
    )
    assert steep == pytest.approx(plain)


def test_a_forecast_starts_from_the_present_levels_of_the_places():
    """At first all places were alike, and they have moved apart since."""
    courses = np.arange(8)[:, None] * Z[:40] / 7 + RNG.normal(0, 0.01, (8, 40))
    found = api.tools.forecast(panel(XY[:40], courses), "z", "t", origins=0, output=False)
    assert found.fitted_sill + found.fitted_site_sill > 0.3 * Z[:40].var()


def test_the_certificate_covers_the_cells_of_the_targets():
    """Three ways between two stations are not valid at a long range, though any one way is."""
    stations = np.array([(0.0, 0), (2000, 0), (1000, 0), (1000, 700), (1000, -700)])
    network = lines(*([stations[0], middle, stations[1]] for middle in stations[2:]))
    xy = np.repeat(stations[:3], 10, axis=0) + RNG.uniform(-200, 200, (30, 2))
    job = {"network": network, "stations": points(stations), "transfer_distance": 0}
    job |= {"family": "exponential", "r_link": 50_000, "link_metric": "shortest_path"}
    api.tools.krige(points(xy, z=Z[:30]), "z", **job, output=False)
    with pytest.raises(api.NetKrigError, match="not a valid covariance on these 5 stations"):
        api.tools.krige(points(xy, z=Z[:30]), "z", **job, output=False, targets=points(stations))


def test_a_season_adds_no_doubt_to_the_markets_growth():
    months = np.arange(60)
    courses = (5 * np.sin(months * np.pi / 6))[:, None] + Z[:6] + RNG.normal(0, 0.1, (60, 6))
    job = {"targets": points(XY[:6]), "target_times": "63", "origins": 0, "output": False}
    found = api.tools.forecast(panel(XY[:6], courses), "z", "t", **job).output_targets
    np.testing.assert_allclose(found["pred"], 5 + Z[:6], atol=0.4)
    assert found["std_err"].max() < 1
