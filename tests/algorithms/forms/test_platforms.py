"""Refusals before the work, and the plugin without matplotlib."""

import os
import subprocess
import sys

import pytest
from qgis.core import QgsApplication

from support.running import Log, refusal
from support.windows import deny, hold_open

FILES = {"OUTPUT": "a.tif", "OUTPUT_VALIDATION": "b.shp", "OUTPUT_MODEL": "c", "REPORT": "d.html"}


@pytest.fixture
def job(run, town):
    return {"INPUT": town("prices", "site_id <= 40"), "FIELD": "price", "PIXEL_SIZE": 2000}


def early_refusal(**parameters):
    log = Log()
    message = refusal("krige", log=log, **parameters)
    assert log.progress() == 0
    return message


def test_a_rerun_onto_a_file_in_use_is_refused_before_the_work(run, job, tmp_path, monkeypatch):
    outputs = {name: tmp_path / file for name, file in FILES.items()}
    run("krige", **job, **outputs, FAMILY=1)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert {"b.dbf", "c.nkm"} < {path.name for path in before}
    for path in before:
        with monkeypatch.context() as patch:
            hold_open(patch, path)
            assert f"cannot replace {path}" in early_refusal(**job, **outputs)
    with monkeypatch.context() as patch:
        deny(patch, tmp_path)
        assert "cannot be written" in early_refusal(**job, **outputs)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["a.png", "a.gpkg", "a.asc", "a.vrt"])
def test_a_map_is_not_written_under_the_name_of_another_format(job, tmp_path, name):
    assert "Use .tif" in early_refusal(**job, OUTPUT=tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_an_unknown_vector_format_is_refused_before_the_work(job, tmp_path):
    assert "Use .gpkg" in early_refusal(**job, OUTPUT_VALIDATION=tmp_path / "a.docx")


def test_each_raster_format_on_offer_is_written(run, job, tmp_path):
    from osgeo import gdal

    provider = QgsApplication.processingRegistry().providerById("netkrig")
    offered = provider.supportedOutputRasterLayerFormatAndExtensions()
    assert [each for _, each in offered] == provider.supportedOutputRasterLayerExtensions()
    for driver, extension in offered:
        path = run("krige", **job, FAMILY=1, OUTPUT=tmp_path / f"a.{extension.upper()}")["OUTPUT"]
        assert gdal.Open(path).GetDriver().ShortName == driver


WITHOUT_MATPLOTLIB = """
import pathlib, sys
from support.qgis_app import start_qgis
application = start_qgis(pathlib.Path.cwd())
from support.running import run_algorithm
from netkrig.reports.plots import new_figure
from netkrig.ui.studio import dock, plot_view
tools = application.processingRegistry().providerById("netkrig").algorithms()
assert len(tools) > 24 and all(tool.canExecute()[0] for tool in tools)
town = run_algorithm("sampledata", OUTPUT="town.gpkg")["OUTPUT"]
job = {"INPUT": town + "|layername=prices", "FIELD": "price", "OUTPUT": "TEMPORARY_OUTPUT"}
done = run_algorithm("variogram", **job, REPORT="r.html")
view = plot_view.PlotView()
view.show_picture(plot_view.rendered(new_figure()[0], 1))
print(done.log.warnings, view.text(), flush=True)
"""


def test_with_a_broken_matplotlib_only_the_plots_go(tmp_path):
    (tmp_path / "matplotlib.py").write_text("raise ImportError('dlopen failed', name='_path')")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_MATPLOTLIB],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.stdout.count("matplotlib cannot be imported") == 2, done.stderr
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Plots are left out" in page
    assert "<table>" in page
