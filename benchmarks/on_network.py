"""Kriging on roads and rivers: accuracy on real data, speed on a city, and growth."""

import numpy as np

from support.layers import column, line_layer, open_layer, point_layer
from support.running import TEMPORARY

from .harness import data, ours


def _waves(xy):
    rng = np.random.default_rng(1)
    values = np.zeros(len(xy))
    for wave in rng.standard_t(1, (60, 1)) * rng.normal(0, 1 / 2000, (60, 2)):
        values += np.cos(xy @ wave + rng.uniform(0, 7)) / 30**0.5
    return values


def _scores(output):
    def answer(results):
        count = np.isfinite(column(results[output], "pred")).sum()
        return f"{count:,} predictions; RMSE {results['RMSE']:.3f}"

    return answer


def _city_job(algorithm, output):
    """Simulated values at the middles of 1,000 streets: waves, the street's speed, and noise."""
    streets = open_layer(data("coquimbo_streets") / "streets.gpkg")
    rng = np.random.default_rng(0)
    features = list(streets.getFeatures())
    chosen = [features[row] for row in rng.choice(len(features), 1000, replace=False)]
    middles = [each.geometry().interpolate(each.geometry().length() / 2) for each in chosen]
    xy = np.array([(each.asPoint().x(), each.asPoint().y()) for each in middles])
    speeds = np.array([each["speed_kmh"] for each in chosen])
    values = 0.5 * _waves(xy) + speeds / 20 + rng.normal(0, 0.2, len(xy))
    job = {"INPUT": point_layer(xy, "EPSG:32719", z=values), "FIELD": "z", output: TEMPORARY}
    job.update({"FAMILY": 1} if algorithm == "krige" else {"NETWORK": streets})
    if output == "OUTPUT_TARGETS":
        job["TARGETS"] = streets
    return algorithm, {**job, "HOLD_OUT": False}, _scores(output)


def network_speed():
    """1,000 sites to the 19,846 streets of Coquimbo, against krige with the exponential."""
    plain = ours(_city_job, "krige", "OUTPUT_TARGETS")
    print(f"  krige: {plain}; {plain.answer}", flush=True)
    for output in ("OUTPUT_TARGETS", "OUTPUT"):
        found = ours(_city_job, "networkkrige", output)
        ratio = found.seconds / plain.seconds
        print(f"  networkkrige, {output}: {found}, {ratio:.2f} times; {found.answer}", flush=True)


def _grid_job(count, links, is_river):
    """A full grid of streets, which is the hardest to dissect; or a comb of streams within it."""
    rng = np.random.default_rng(0)
    side = round((links if is_river else links / 2) ** 0.5) + 1
    corners = 100.0 * np.stack(np.meshgrid(*[np.arange(side)] * 2), axis=-1)
    corners += rng.uniform(-15, 15, corners.shape)
    across = np.stack([corners[:, 1:], corners[:, :-1]], axis=2)
    down = np.stack([corners[1:], corners[:-1]], axis=2)
    road = np.append(np.indices(across.shape[:2])[0], side + np.indices(down.shape[:2])[1])
    lines = np.vstack([across.reshape(-1, 2, 2), down.reshape(-1, 2, 2)])
    if is_river:
        # Each corner keeps one of its two ways towards the origin.
        goes_across = rng.random((side, side)) < 0.5
        goes_across[0] = True
        goes_across[:, 0] = False
        is_kept = np.append(goes_across[:, 1:], ~goes_across[1:])
        lines = lines[is_kept]
        road = road[is_kept]
    chosen = rng.integers(len(lines), size=count)
    xy = lines[chosen, 0] + rng.uniform(0.1, 0.9, (count, 1)) * np.diff(lines[chosen], axis=1)[:, 0]
    values = _waves(xy) + rng.normal(0, 0.7, 2 * side)[road[chosen]]
    job = {
        "INPUT": point_layer(xy, z=values + rng.normal(0, 0.3, count)),
        "FIELD": "z",
        "NETWORK": line_layer(lines),
        "OUTPUT": TEMPORARY,
    }
    if not is_river:
        # The values have no part that spreads by resistance, and that term must not be dropped.
        job["TERMS"] = [0, 1, 4]
    return "networkkrige", {**job, "HOLD_OUT": False}, _scores("OUTPUT")


def network_scale():
    """Simulated streets and streams, as sites and links both grow tenfold."""
    for name, is_river in [("streets", False), ("streams", True)]:
        small, large = (ours(_grid_job, count, 10 * count, is_river) for count in (2000, 20_000))
        print(f"  {name}, 2,000 sites on 20,000 links: {small}; {small.answer}")
        print(f"  {name}, 20,000 sites on 200,000 links: {large}; {large.answer}")
        print(f"  {large.seconds / small.seconds:.1f} times the time", flush=True)


BENCHMARKS = [network_speed, network_scale]
