"""A large simulated job. It imports nothing of the plugin, so that a release can run it too."""

import numpy as np
from scipy.spatial import cKDTree

from support.layers import line_layer, point_layer, read_raster
from support.running import TEMPORARY


def region_job(count, side, stations_on_a_side=100):
    """A grid of railways 1 km apart, and values made of waves and a level for each station."""
    rng, size = np.random.default_rng(0), 1000.0 * stations_on_a_side
    steps = (np.arange(stations_on_a_side) + 0.5) * 1000
    stations = np.stack(np.meshgrid(steps, steps), axis=-1)
    stations += rng.uniform(-250, 250, stations.shape)
    lines, stations = [*stations, *stations.transpose(1, 0, 2)[::5]], stations.reshape(-1, 2)
    xy = rng.uniform(0, size, (count, 2))
    values = rng.normal(0, 0.4, len(stations))[cKDTree(stations).query(xy)[1]] + rng.normal(
        0, 0.3, count
    )
    for wave in rng.standard_t(1, (60, 1)) * rng.normal(0, 1 / 3000, (60, 2)):
        values += np.cos(xy @ wave + rng.uniform(0, 7)) / 30**0.5
    job = {
        "INPUT": point_layer(xy, z=values),
        "FIELD": "z",
        "NETWORK": line_layer(lines),
        "STATIONS": point_layer(stations),
    }
    grid = {"EXTENT": f"0,{size},0,{size}", "PIXEL_SIZE": size / side, "OUTPUT": TEMPORARY}

    def answer(results):
        cells = np.isfinite(read_raster(results["OUTPUT"])[0]["pred"]).sum()
        return (
            f"{cells:,} cells; RMSE {results['RMSE']:.3f} against {results['RMSE_EUCLIDEAN']:.3f}"
        )

    return "krige", {**job, **grid, "HOLD_OUT": False}, answer
