"""The large-data path on simulated data: how close it is, and how it grows."""

import numpy as np
from scipy.spatial import cKDTree

from netkrig.core.engine import estimation
from support.fields import exponential_field, hybrid_field, station_graph
from support.kriging import krige_at, rail_layers
from support.layers import line_layer, point_layer, read_raster
from support.running import TEMPORARY

from .harness import ours, qgis


def approximation():
    """Exact against approximate kriging on 5,000 points, scored on 2,000 others."""
    qgis()
    rng, (rail, stations, network) = np.random.default_rng(0), rail_layers(0, 80, 10)
    xy, usual_limit = rng.uniform(0, 10_000, (7000, 2)), estimation.MAX_EXACT
    for name, values, more in [
        ("Euclidean", exponential_field(rng, xy), {}),
        ("hybrid", hybrid_field(rng, xy, station_graph(stations, network)), rail),
    ]:
        layers = point_layer(xy[:5000], value=values[:5000]), point_layer(xy[5000:])
        for path, estimation.MAX_EXACT in [("exact", 5000), ("approximate", usual_limit)]:
            found = krige_at(*layers, **more)
            squares = (found.pred - values[5000:]) ** 2
            coverage = np.mean(squares <= 1.959964**2 * found.variance)
            print(
                f"  {name}, {path}: RMSE {squares.mean() ** 0.5:.5f}, coverage {coverage:.2%}",
                flush=True,
            )


def _region_job(count, side, stations_on_a_side=100):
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

    return "krige", {**job, **grid}, answer


def million():
    """The hybrid model with 10,000 stations, as points and cells both grow tenfold."""
    for count, side in [(100_000, 632), (1_000_000, 2000)]:
        found = ours(_region_job, count, side)
        print(f"  {count:,} points: {found}; {found.answer}", flush=True)


BENCHMARKS = [approximation, million]
