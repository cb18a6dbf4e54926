"""The API's files get the care that the toolbox's do."""

import numpy as np
import pandas
import pytest

from netkrig.api import tools
from netkrig.core.base.errors import NetKrigError
from netkrig.reports import catalogue

XY = np.random.default_rng(0).uniform(1000, 9000, (2, 30))
POINTS = pandas.DataFrame({"x": XY[0], "y": XY[1], "z": np.sin(XY[0] / 2000)})
JOB = {"input": POINTS, "field": "z", "family": "exponential", "xy_crs": 6677}


def test_a_report_replaces_neither_a_model_that_is_read_nor_one_that_is_written(tmp_path):
    path = tmp_path / "model.nkm"
    with pytest.raises(NetKrigError, match="would overwrite"):
        tools.krige(**JOB, output_model=path, report=path)
    tools.krige(**JOB, output_model=path)
    before = path.read_bytes()
    (tmp_path / "link.html").symlink_to(path)
    with pytest.raises(NetKrigError, match="would overwrite"):
        tools.predict(path, targets=POINTS, xy_crs=6677, report=tmp_path / "link.html")
    assert path.read_bytes() == before


def test_results_survive_a_failure_in_their_report(monkeypatch, strict_reports):
    def failing(*_):
        raise MemoryError

    strict_reports.undo()
    monkeypatch.setattr(catalogue, "_say_where", failing)
    with pytest.warns(UserWarning, match="The cause: MemoryError"):
        result = tools.krige(**JOB, report=True)
    assert result.rmse == tools.krige(**JOB).rmse
    assert 'class="verdict' in result.report
