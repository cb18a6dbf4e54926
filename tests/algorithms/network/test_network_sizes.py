"""A network job that would not fit in memory is refused before the work."""

import numpy as np
import pytest

from netkrig.core.base import memory
from netkrig.core.methods import pipeline
from support.layers import line_layer, point_layer
from support.running import TEMPORARY, refusal


@pytest.fixture
def job(qgis_app, monkeypatch):
    """On a grid of 6,400 junctions. A fit fails the test."""
    monkeypatch.delattr(pipeline, "choose_model")
    crossings = np.stack(np.meshgrid(*[100.0 * np.arange(80)] * 2), axis=-1)
    observed = point_layer(crossings[0], z=np.random.default_rng(0).normal(size=80))
    network = line_layer([*crossings, *crossings.transpose(1, 0, 2)])
    return {"INPUT": observed, "FIELD": "z", "NETWORK": network, "OUTPUT": TEMPORARY}


def test_pieces_within_their_limit_may_still_be_too_many(job):
    message = refusal("networkkrige", **job, PIECE_LENGTH=0.27)
    assert "Most is for an output of 4,689,440 lines" in message


@pytest.mark.parametrize(
    ("tool", "megabytes", "cause"),
    [
        ("preparenetwork", 2, "the 160 lines"),
        ("preparenetwork", 10, "an output of 12,636 lines"),
        ("shortestpathtree", 10, "an output of 18,87"),
        ("networkkrige", 15, "the 6,400 junctions"),
    ],
)
def test_the_refusal_names_what_takes_the_memory(job, monkeypatch, tool, megabytes, cause):
    limit = (memory.BASE_BYTES + 1e6 * megabytes) / memory.GIGABYTE
    monkeypatch.setenv(memory.LIMIT_VARIABLE, str(limit))
    assert f"Most is for {cause}" in refusal(tool, **job, ROOTS=point_layer([(0, 0)]))
