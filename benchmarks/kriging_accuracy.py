"""Errors on points that no method saw."""

import numpy as np

from support import cases
from support.kriging import krige_at
from support.layers import point_layer

from . import points
from .harness import data, peer, qgis

SPLITS, SAMPLE = 5, 2500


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


def named_cases():
    """Leave-one-out on the real cases with their networks, with default settings."""
    run = qgis()
    for name, case in {
        "Tokyo": cases.tokyo(data),
        "Tokyo with covariates": cases.tokyo_plus(data),
        "Chuo line": cases.chuo(data, run),
        "Singapore": cases.singapore(data),
    }.items():
        found = run("krige", **case)
        print(
            f"  {name}, {case['INPUT'].featureCount()} points: hybrid {found['RMSE']:.4f}, "
            f"Euclidean {found['RMSE_EUCLIDEAN']:.4f}, coverage {found['COVERAGE']:.1%}",
            flush=True,
        )


BENCHMARKS = [unseen_points, named_cases]
