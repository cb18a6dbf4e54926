"""Each tool, with its report, gives the recorded results on whatever packages are installed."""

import ast
import importlib
import json
import pkgutil
import sys
from pathlib import Path

import numpy as np
import pytest

import netkrig
from netkrig import api
from netkrig.core.base import linear_algebra
from netkrig.reports import plots
from support.api_jobs import api_jobs

ROOT = Path(__file__).parents[2]
RECORDED = json.loads((ROOT / "tests/fixtures/released_results.json").read_text("utf-8"))["cases"]
TOOLS = sorted(set(api.tools.__all__) & set(RECORDED) - {"landprices", "sampledata"})


def pytest_generate_tests(metafunc):
    """Where there is QGIS, the toolbox's own tests cover the packages as they are installed."""
    if "is_bare" in metafunc.fixturenames:
        cases = {"no BLAS or matplotlib": True}
        if metafunc.config.getoption("--without-qgis"):
            cases["as installed"] = False
        metafunc.parametrize("is_bare", list(cases.values()), ids=list(cases))


@pytest.fixture(scope="module")
def jobs():
    return api_jobs(api.tools.sampledata().output)


def recorded_values(result, name):
    """The values that the record calls ``RMSE`` or ``OUTPUT pred``, if the API gave them."""
    output, _, field = name.partition(" ")
    value = getattr(result, output.lower(), None)
    if value is None or field == "fid":
        return None
    values = np.asarray(value[field] if field else value, dtype=float).ravel()
    return values[np.isfinite(values)]


@pytest.mark.filterwarnings("ignore::UserWarning:" + __name__)
@pytest.mark.parametrize("tool", TOOLS)
def test_the_results_are_those_recorded(jobs, monkeypatch, tool, is_bare):
    if is_bare:
        monkeypatch.setattr(plots, "CAN_PLOT", False)
        monkeypatch.setattr(linear_algebra, "NUMPY_HAS_BLAS", False)
    result = getattr(api.tools, tool)(**jobs[tool](), report=True)
    compared = 0
    for name, (count, size, _) in RECORDED[tool].items():
        values = recorded_values(result, name)
        if values is not None and count:
            assert len(values) == count, name
            assert np.abs(values).mean() == pytest.approx(size, rel=1e-3, abs=1e-6), name
            compared += 1
    assert compared
    is_told = any("matplotlib" in warning for warning in result.warnings)
    assert is_told == ("This plot needs matplotlib" in result.report)
    assert not ("<svg" in result.report if is_bare else is_told)


def test_every_module_without_qgis_loads():
    for room in ("api", "core", "reports"):
        for module in pkgutil.walk_packages([f"{netkrig.__path__[0]}/{room}"], f"netkrig.{room}."):
            importlib.import_module(module.name)


@pytest.mark.parametrize("room", ["algorithms", "layers", "ui"])
def test_the_modules_for_qgis_use_only_what_this_python_and_numpy_have(room):
    for path in (ROOT / room).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"), feature_version=(3, 9))):
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "np":
                assert hasattr(np, node.attr), path
            is_outside = isinstance(node, ast.ImportFrom) and not node.level
            if is_outside and node.module.split(".")[0] not in ("qgis", "osgeo", "processing"):
                names = [alias.name for alias in node.names]
                module = __import__(node.module, fromlist=names)
                assert all(hasattr(module, name) for name in names), path


def test_without_any_tracer_isochrones_are_refused_with_advice(jobs, monkeypatch):
    trips = jobs["traveltime"]()["input"]
    monkeypatch.setitem(sys.modules, "contourpy", None)
    monkeypatch.setattr(plots, "CAN_PLOT", False)
    with pytest.raises(api.NetKrigError, match="contourpy or matplotlib"):
        api.tools.traveltime(trips, "minutes", origin=(0, 0), pixel_size=1000, isochrones=[10])
