"""What a user could do instead. Each gives predictions for the unseen rows of a split."""

import numpy as np
import pandas
from scipy.spatial import cKDTree


def simple_predictions(case, split):
    """By the method's name. The split's values are on the scale of the score."""
    known, unseen = split
    found = {"mean": np.full(len(unseen), known["value"].mean())}
    if case.tool == "traveltime":
        return {"distance alone": _by_distance(case, known, unseen)}
    if case.tool == "forecast":
        return {**found, **_of_the_past(case, known, unseen)}
    if case.covariates:
        found["least squares"] = _least_squares(case, known, unseen)
    if "time" in known:
        return {**found, **_of_a_panel(case, known, unseen)}
    return {**found, **_of_the_nearest(case, known, unseen)}


def _metres(case, rows):
    """Near enough to rank neighbours."""
    if case.crs != "EPSG:4326":
        return rows[["x", "y"]].to_numpy()
    east, north = np.radians(rows[["x", "y"]].to_numpy().T)
    axes = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return 6_371_000 * np.column_stack(axes)


def _of_the_nearest(case, known, unseen):
    ranks = np.arange(min(12, len(known))) + 1
    gaps, rows = cKDTree(_metres(case, known)).query(_metres(case, unseen), ranks)
    values = known["value"].to_numpy()[rows]
    weights = np.maximum(gaps, 1e-3) ** -2
    return {
        "nearest": values[:, 0],
        "10 nearest": values[:, :10].mean(axis=1),
        "inverse distance": np.average(values, axis=1, weights=weights),
    }


def _least_squares(case, known, unseen):
    both = pandas.get_dummies(pandas.concat([known, unseen])[list(case.covariates)])
    design = np.column_stack([np.ones(len(both)), both.to_numpy(float)])
    slopes = np.linalg.lstsq(design[: len(known)], known["value"], rcond=None)[0]
    return design[len(known) :] @ slopes


def _by_distance(case, known, unseen):
    def design(rows):
        lengths = np.hypot(rows["dx"] - rows["ox"], rows["dy"] - rows["oy"]).clip(1)
        return np.column_stack([np.ones(len(rows)), np.log(lengths) if case.is_log else lengths])

    return design(unseen) @ np.linalg.lstsq(design(known), known["value"], rcond=None)[0]


def _of_a_panel(case, known, unseen):
    mean = known["value"].mean()
    at_each_time = pandas.Series(mean, unseen.index)
    by_time = dict(list(known.groupby("time")))
    for time, rows in unseen.groupby("time"):
        if time in by_time:
            at_each_time[rows.index] = _of_the_nearest(case, by_time[time], rows)[
                "inverse distance"
            ]
    site_effect = 0.0
    for _ in range(10):
        of_times = (known["value"] - site_effect).groupby(known["time"]).mean()
        left = known["value"] - known["time"].map(of_times)
        site_effect = left.groupby([known["x"], known["y"]]).transform("mean")
    of_sites = site_effect.groupby([known["x"], known["y"]]).first()
    own = of_sites.reindex(list(zip(unseen["x"], unseen["y"]))).fillna(0).to_numpy()
    two_way = unseen["time"].map(of_times).fillna(mean).to_numpy() + own
    found = {"inverse distance": at_each_time.to_numpy(), "two-way mean": two_way}
    if case.cycle:
        left = known["value"] - known["time"].map(of_times) - site_effect
        cells = [[rows["x"], rows["y"], rows["step"] % case.cycle] for rows in (known, unseen)]
        by_phase = left.groupby(cells[0]).mean().reindex(list(zip(*cells[1])))
        found["means by phase"] = two_way + by_phase.fillna(0).to_numpy()
    return found


def _of_the_past(case, known, unseen):
    """Each unseen row is taken to be at the nearest site."""
    sites, site = np.unique(_metres(case, known), axis=0, return_inverse=True)
    table = known.pivot_table("value", "step", site.ravel())
    own = cKDTree(sites).query(_metres(case, unseen))[1]
    last = table.ffill().iloc[-1].to_numpy()[own]
    found = {"last value": last, "site's mean": table.mean().to_numpy()[own]}
    if case.cycle:
        before = table.reindex(unseen["step"] - case.cycle).to_numpy()[np.arange(len(own)), own]
        found["last cycle"] = np.where(np.isnan(before), last, before)
    return found
