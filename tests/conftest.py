"""Fixtures for every test: real QGIS with the plugin loaded, and the shared data."""

import gc
import os
import shutil
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support.frames")
SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
FROM_QGIS = ("qgis", "osgeo", "processing")


def pytest_addoption(parser):
    parser.addoption("--without-qgis", action="store_true", help="skip the tests that need QGIS")


class ModuleWithoutQgis(pytest.Module):
    """A test file that is skipped if it imports QGIS. Any other failure to import is an error."""

    def collect(self):
        try:
            return super().collect()
        except self.CollectError as error:
            if getattr(error.__cause__, "name", None) in FROM_QGIS:
                pytest.skip(f"{self.path.name} needs QGIS", allow_module_level=True)
            raise


def pytest_pycollect_makemodule(module_path, parent):
    if parent.config.getoption("--without-qgis"):
        return ModuleWithoutQgis.from_parent(parent, path=module_path)
    return None


def pytest_collection_modifyitems(items):
    """The desktop walks are the longest file, and would leave a core idle at the end."""
    items.sort(key=lambda item: item.path.name != "test_plugin.py")


def pytest_collection_finish():
    """The collector would spend a twentieth of the run on the modules and tests, which all stay."""
    gc.freeze()


@pytest.fixture(autouse=True)
def strict_reports():
    """A fault in a report only warns a user, but it fails a test, unless that calls ``undo``."""

    def fail(error, workspace):
        raise error

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("netkrig.reports.sparing.tell_failure", fail)
        yield patch


@pytest.fixture
def one_fold(monkeypatch):
    """For tests that do not read its figures, the test on hidden observations hides one quarter."""
    monkeypatch.setattr("netkrig.core.methods.hold_out.ENOUGH", 1)


@pytest.fixture(scope="session")
def postgis(qgis_app):
    """A PostgreSQL server of our own; see ``support.postgis``."""
    from support.postgis import Server, programs

    if programs() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostGIS is not installed")
    with Server() as server:
        yield server


@pytest.fixture(scope="session")
def shared_data(tmp_path_factory):
    """Give a copy of a folder of real data: QGIS changes a GeoPackage merely by opening it."""
    copies = tmp_path_factory.mktemp("data")

    def folder(name):
        if not (SHARED_DATA / name).is_dir():
            report = pytest.fail if os.environ.get("CI") else pytest.skip
            report(f"the real data ../shared/data/{name} is absent")
        if not (copies / name).exists():
            shutil.copytree(SHARED_DATA / name, copies / name, copy_function=shutil.copyfile)
            for path in [copies / name, *(copies / name).rglob("*/")]:
                path.chmod(0o755)
        return copies / name

    return folder


@pytest.fixture(scope="session")
def qgis_app(tmp_path_factory, pytestconfig):
    if pytestconfig.getoption("--without-qgis"):
        pytest.skip("needs QGIS")
    from support.qgis_app import start_qgis

    return start_qgis(tmp_path_factory.mktemp("profile"))


@pytest.fixture(scope="session")
def town(qgis_app, tmp_path_factory):
    """``town("prices")`` is a layer of the simulated sample."""
    from support.layers import open_layer
    from support.running import run_algorithm

    path = run_algorithm("sampledata", OUTPUT=tmp_path_factory.mktemp("town") / "town.gpkg")[
        "OUTPUT"
    ]
    return lambda name, where=None: open_layer(path, name, where)


@pytest.fixture
def run(qgis_app):
    """``run("krige", INPUT=layer, ...)`` through ``processing.run``; see ``support.running``.

    The test on hidden observations changes no prediction. It is skipped unless it, or a report, is
    asked for.
    """
    from qgis.core import QgsApplication, QgsProject

    from support.running import run_algorithm

    def run_quickly(name, *arguments, **parameters):
        tool = QgsApplication.processingRegistry().algorithmById(f"netkrig:{name}")
        if tool is not None and tool.parameterDefinition("HOLD_OUT") is not None:
            parameters.setdefault("HOLD_OUT", "REPORT" in parameters)
        return run_algorithm(name, *arguments, **parameters)

    yield run_quickly
    QgsProject.instance().clear()
