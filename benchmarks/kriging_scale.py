"""The large-data path on simulated data: how close it is, and how it grows."""

import numpy as np
from scipy.spatial import cKDTree

from netkrig.core.engine import estimation
from support import cases
from support.fields import exponential_field, hybrid_field, station_graph
from support.kriging import fast_and_exact_maps, krige_at, rail_layers
from support.layers import point_layer

from . import points
from .harness import compare, data, has_release, ours, qgis, released
from .region import region_job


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


def short_cuts():
    """Maps beside those of EXACT_MAP: Tokyo by each family, and Lucas County at unseen sales."""
    qgis()
    known, crs = points.tokyo(None), points.CRS["tokyo"]
    grid = points.square(known, 200, crs)[0]
    job = {"INPUT": point_layer(known[:, :2], crs, z=known[:, 2]), "FIELD": "z", **grid}
    for name, more in [
        ("exponential", {"FAMILY": 1}),
        ("Matérn", {"FAMILY": 2}),
        ("Gaussian", {"FAMILY": 3}),
        ("spherical", {"FAMILY": 4}),
        ("anisotropic", {"FAMILY": 1, "ANISOTROPY": True}),
        ("hybrid", {"FAMILY": 1, **cases.tokyo_rail(data)}),
    ]:
        fast, exact = fast_and_exact_maps(qgis(), "krige", **job, **more)
        shift, error = np.nanmax(np.abs(fast - exact) / exact[1], axis=(1, 2))
        print(f"  {name}: at most {shift:.3%} and {error:.3%} of std_err off", flush=True)
    sales, crs = np.random.default_rng(0).permutation(points.lucas()), points.CRS["lucas"]
    unseen, known = np.split(sales, [5000])
    grid, centres = points.square(sales, 500, crs)
    pixel = cKDTree(centres).query(unseen[:, :2])[1]
    job = {"INPUT": point_layer(known[:, :2], crs, z=known[:, 2]), "FIELD": "z", **grid}
    fast, exact = fast_and_exact_maps(qgis(), "krige", **job)
    errors = [
        np.mean((each[0].ravel()[pixel] - unseen[:, 2]) ** 2) ** 0.5 for each in (fast, exact)
    ]
    off = np.abs(fast[1] / exact[1] - 1)
    print(
        f"  Lucas: RMSE {errors[0]:.4f} against {errors[1]:.4f}; std_err is over 1% off in "
        f"{np.mean(off > 0.01):.1%} of the pixels, and at most {off.max():.0%}"
    )


def million():
    """The hybrid model with 10,000 stations, as points and cells both grow tenfold."""
    for count, side in [(100_000, 632), (1_000_000, 2000)]:
        found = ours(region_job, count, side)
        print(f"  {count:,} points: {found}; {found.answer}", flush=True)
    if has_release():
        before = released(region_job, count, side)
        compare("Released", before, found, f"It gave {before.answer}.")


BENCHMARKS = [approximation, short_cuts, million]
