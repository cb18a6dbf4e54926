"""Running a case with default settings, and scoring what it says of rows that no step saw."""

import re

import numpy as np
import pandas

from support import trip_cases
from support.layers import column, point_layer, table_layer
from support.running import TEMPORARY, run_algorithm

from .case import AUTOMATIC_TRANSFORM, Split
from .simple_methods import simple_predictions

# A verdict on the error is true within this factor.
NEAR_ENOUGH = 1.25
# Intervals can be trusted if they hold such a share, give or take chance.
TRUSTED = (0.9, 0.98)
WHERE = {"new": "At new places", "gap": "other observations", "outage": "outage at a site"}
# A claim to beat the simple methods is false if one is better by this factor, and the reverse.
CLEARLY = 1.03
SIMPLE = "simple: "
SAYS_ERROR = "Half of the predictions|The predictions are off by"


def score(case):
    """A row of figures for the case, or for each of its parts, by name."""
    rows = pandas.concat([_tried(case, split) for split in case.splits()])
    if "part" not in rows:
        return {case.name: _figures(case, rows)}
    return {f"{case.name}: {name}": _figures(case, part) for name, part in rows.groupby("part")}


def _job(case, split):
    is_trips = case.tool == "traveltime"
    names = [*case.covariates, *(trip_cases.ENDS.values() if is_trips else ())]
    names += ["time"] if "time" in split.known else []

    def layer(rows, fields):
        columns = {name: rows[name].tolist() for name in fields}
        if is_trips:
            return table_layer(**columns)
        return point_layer(rows[["x", "y"]].to_numpy(), case.crs, **columns)

    written = split.known.get("written", split.known["value"])
    job = {
        "INPUT": layer(split.known.assign(value=written), ["value", *names]),
        "TARGETS": layer(split.unseen, names),
        "FIELD": "value",
        "TRANSFORM": 1 if case.is_log else 0 if is_trips else AUTOMATIC_TRANSFORM,
        "THRESHOLDS": ";".join(map(str, case.thresholds)),
        "THREADS": 1,
        "OUTPUT_TARGETS": TEMPORARY,
    }
    job |= {**trip_cases.ENDS, "COORDINATES_CRS": case.crs} if is_trips else {}
    job |= {"COVARIATES": list(case.covariates)} if case.covariates else {}
    job |= {"TIME_FIELD": "time", "TARGET_TIME_FIELD": "time"} if "time" in names else {}
    return {**job, **case.more()}


def _tried(case, split):
    """A frame with a row for each unseen one: what we and the simple methods said of it."""
    scale = np.log if case.is_log else np.asarray
    job = _job(case, split)
    results = run_algorithm(case.tool, **job)
    log = results.log.text
    output = results["OUTPUT_TARGETS"]
    values = split.unseen["value"].to_numpy(float)
    rows = pandas.DataFrame({"truth": scale(values)})
    for name in ("pred", "lower", "upper"):
        rows[name] = scale(column(output, name))
    modelled = _scale_of_the_model(case, log)
    rows["modelled error"] = modelled(column(output, "pred")) - modelled(values)
    rows["stated error"] = results.get("RMSE_NEW_PLACES") or column(output, "std_err")
    if "part" in split.unseen:
        rows["part"] = split.unseen["part"].to_numpy()
        rows["stated error"] = column(output, "std_err")
    rows["is limit"] = split.unseen.get("non_detect", np.zeros(len(rows))).astype(bool).tolist()
    for level in case.thresholds:
        rows[f"chance {level}"] = column(output, f"p_gt_{level}") - (values > level)
        rows[f"brier {level}"] = (column(output, f"p_gt_{level}") - (values > level)) ** 2
        rows[f"base {level}"] = ((split.known["value"] > level).mean() - (values > level)) ** 2
    scaled = Split(split.known.assign(value=scale(split.known["value"])), split.unseen)
    for name, predicted in simple_predictions(case, scaled).items():
        rows[SIMPLE + name] = predicted
    rows["says error"] = bool(re.search(SAYS_ERROR, log)) and not rows["is limit"].any()
    rows["says beats"] = _says_of_simple(log, rows.get("part", [""] * len(rows)))
    rows["says trusted"] = _said(log, "intervals can be trusted", "intervals (are|were) too")
    rows["says network"] = _said(
        log, "network('s covariance)? helped", "made the predictions worse"
    )
    if rows["says network"].any():
        straight = {"TERMS": [0]} if case.tool == "networkkrige" else {"NETWORK_SHARE": 0}
        without = run_algorithm(case.tool, **job, **straight)["OUTPUT_TARGETS"]
        rows["without network"] = scale(column(without, "pred"))
    return rows


def _scale_of_the_model(case, log):
    found = re.search(r"automatic transform models ln\(value(?: \+ ([^)]+))?\)", log)
    if not found:
        return np.log if case.is_log else np.asarray
    return lambda values: np.log(values + float(found[1] or 0))


def _says_of_simple(log, parts):
    """For each row: 1 if the verdict on its kind of place claims a win, −1 if a loss, else 0."""
    if "In the backtest" in log:
        return _said(log, "forecast beat the simple", "forecast did not beat [^.]*(?<!\\d)\\.")
    said = {
        part: _said(log, f"{where}, the model beats", f"{where}, the model los")
        for part, where in WHERE.items()
    }
    return [said.get(part, said["new"]) for part in parts]


def _said(log, yes, no):
    """1, −1, or 0 for neither."""
    return 1 if re.search(yes, log) else -1 if re.search(no, log) else 0


def _rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def _figures(case, every):
    rows = every.dropna(subset="pred")
    simple = {
        name.removeprefix(SIMPLE): _rms(rows[name] - rows["truth"])
        for name in rows
        if name.startswith(SIMPLE)
    }
    best = min(simple, key=simple.get)
    error = _rms(rows["pred"] - rows["truth"])
    missed = _missed(rows)
    return {
        "error": error,
        "simple method": best,
        "of simple": error / simple[best],
        "coverage": float(np.mean(missed == 0)),
        # Gneiting and Raftery's: the width, plus 2/α times the distance by which it misses.
        "interval score": float(np.mean(rows["upper"] - rows["lower"] + 40 * missed)),
        **({} if rows["is limit"].any() else {"stated": _stated_share(rows)}),
        "chance bias": [rows[f"chance {level}"].mean() for level in case.thresholds],
        "brier": [
            [rows[f"{kind} {t}"].mean() for kind in ("brier", "base")] for t in case.thresholds
        ],
        "verdicts": _verdicts(rows),
        "null": len(every) - len(rows),
    }


def _missed(rows):
    """A non-detect may lie anywhere below its limit."""
    above = (rows["truth"] - rows["upper"]).clip(0).mask(rows["is limit"], 0.0)
    return (rows["lower"] - rows["truth"]).clip(0) + above


def _stated_share(rows):
    return _rms(rows["stated error"]) / _rms(rows["modelled error"])


def _verdicts(rows):
    """Whether each was true, on the unseen rows of the runs that gave it."""

    def is_error_true(some):
        return 1 / NEAR_ENOUGH <= _stated_share(some) <= NEAR_ENOUGH

    def can_be_trusted(some):
        chance = 1.96 * (0.95 * 0.05 / len(some)) ** 0.5
        low, high = min(TRUSTED[0], 0.95 - chance), max(TRUSTED[1], 0.95 + chance)
        return low <= np.mean(_missed(some) == 0) <= high

    def beats(rival):
        return lambda some: _rms(some["pred"] - some["truth"]) < _rms(some[rival] - some["truth"])

    def beats_simple(some):
        best = min(_rms(some[name] - some["truth"]) for name in some if name.startswith(SIMPLE))
        said = some["says beats"].iloc[0]
        return _rms(some["pred"] - some["truth"]) < best * CLEARLY**said

    claims = {
        "beats": beats_simple,
        "error": is_error_true,
        "trusted": can_be_trusted,
        "network": beats("without network"),
    }
    return {
        claim if said > 0 else f"not {claim}": bool(holds(some) == (said > 0))
        for claim, holds in claims.items()
        for said, some in rows.groupby(f"says {claim}")
        if said
    }
