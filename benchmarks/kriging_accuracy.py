"""Errors on points that no method saw, beside the peers' automatic fits."""

import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np

from support.kriging import krige_at
from support.layers import point_layer

from . import points
from .harness import peer, qgis, scratch

SPLITS, SAMPLE = 5, 2500
TRANSFORMS = {"none": 0, "automatic": 5}


def _scores(truth, answer):
    errors = answer[:, 0] - truth
    return np.mean(errors**2), np.mean(errors**2 <= 1.959964**2 * answer[:, 1])


def unseen_points():
    """Default settings beside the peers' automatic fits: five random splits of 80% and 20%."""
    qgis()
    for name in points.CRS:
        table, scores = getattr(points, name)(), {"NetKrig": [], "gstat": [], "PyKrige": []}
        for seed in range(SPLITS):
            rows = np.random.default_rng(seed).permutation(len(table))[:SAMPLE]
            unseen, known = (table[part] for part in np.split(rows, [len(rows) // 5]))
            layers = (
                point_layer(each[:, :2], points.CRS[name], value=each[:, 2])
                for each in (known, unseen)
            )
            mine, tables = krige_at(*layers), {"known": known, "targets": unseen[:, :2]}
            # PyKrige's matrix is singular with repeated locations, so those are averaged for it.
            places, which = np.unique(known[:, :2], axis=0, return_inverse=True)
            means = np.bincount(which.ravel(), known[:, 2]) / np.bincount(which.ravel())
            answers = [
                np.column_stack([mine.pred, mine.variance]),
                peer("gstat.R", "automatic", **tables).answer,
                peer(
                    "python_peers.py",
                    "pykrige_automatic",
                    known=np.column_stack([places, means]),
                    targets=unseen[:, :2],
                ).answer,
            ]
            for found, answer in zip(scores.values(), answers):
                found.append(_scores(unseen[:, 2], answer))
        means = {method: np.mean(found, axis=0) for method, found in scores.items()}
        print(
            f"  {name}:",
            "; ".join(f"{k} RMSE {v[0] ** 0.5:.4f}, coverage {v[1]:.1%}" for k, v in means.items()),
            flush=True,
        )


def _predict(table, known, transform):
    """From the known rows of (x, y, value) to the others."""
    layers = (point_layer(table[rows, :2] + 1000, value=table[rows, 2]) for rows in (known, ~known))
    return krige_at(*layers, TRANSFORM=transform).pred


def against_gstat():
    """RMSE as a share of gstat's automatic fit, on the data that come with it."""
    qgis()
    folder = scratch() / "splits"
    folder.mkdir()
    script = Path(__file__).parent / "peers" / "gstat_splits.R"
    subprocess.run(["Rscript", script], cwd=folder, check=True, capture_output=True)
    for title, transform in TRANSFORMS.items():
        squares = defaultdict(list)
        for path in sorted(folder.glob("*.csv")):
            table = np.genfromtxt(path, delimiter=",", skip_header=1)
            known = table[:, 3] == 1
            pred = _predict(table, known, transform)
            errors = np.array([pred, table[~known, 4]]) - table[~known, 2]
            squares[path.stem.partition("-")[0]].append((errors**2).mean(axis=1))
        shares = {name: np.divide(*np.mean(each, axis=0)) ** 0.5 for name, each in squares.items()}
        every = np.array(list(shares.values()))
        print(f"  Transform {title}:", "; ".join(f"{k} {v:.3f}" for k, v in shares.items()))
        print(
            f"    geometric mean {np.exp(np.log(every).mean()):.3f}, median {np.median(every):.3f}"
        )


BENCHMARKS = [unseen_points, against_gstat]
