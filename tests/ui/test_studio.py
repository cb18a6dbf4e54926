"""The studio, driven through its widgets. What it shows must be what the toolbox delivers."""

import re
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsFeatureRequest, QgsPointXY, QgsProject, QgsRasterLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QLocale
from qgis.PyQt.QtGui import QPainter

from netkrig.core.base.wording import show_number
from netkrig.ui.studio import benches
from netkrig.ui.studio.dock import Studio
from netkrig.ui.studio.parameter_boxes import ParameterBoxes
from support.layers import column, open_layer, point_layer
from support.rendering import render_map
from support.running import project_layers
from support.studio import choose, go_to, settle, wait_until


@pytest.fixture
def studio(run):
    canvas = QgsMapCanvas()
    made = Studio(SimpleNamespace(mapCanvas=lambda: canvas))
    yield made
    made.shut()


def added(layer):
    return QgsProject.instance().addMapLayer(layer)


def wavy(count=36):
    """Simulated prices whose logarithm is a smooth wave with a little noise."""
    rng = np.random.default_rng(3)
    xy = rng.uniform(0, 5000, (count, 2))
    size = rng.uniform(1, 3, count)
    price = np.exp(8 + 2 * np.sin(xy[:, 0] / 900) + 0.3 * size + rng.normal(0, 0.1, count))
    return added(point_layer(xy, "EPSG:6677", price=price, size=size))


def rmse_shown(studio):
    rmse = studio.score.outcome.assessment.validation.rmse
    assert f"RMSE {show_number(rmse)} " in studio.panel.score.text()
    return rmse


def rmse_of_toolbox(studio, run):
    recipe = studio.recipe()
    return run(recipe.tool, **recipe.inputs())["RMSE"]


def names():
    return [node.name() for node in QgsProject.instance().layerTreeRoot().findLayers()]


def test_an_edit_replaces_the_average_and_every_figure(studio, run):
    choose(studio, "plane", "price", input=wavy())
    go_to(studio, 2)
    model = studio.panel.model
    fitted = rmse_shown(studio)
    assert "An average of" in model.kind.text()
    assert fitted == pytest.approx(rmse_of_toolbox(studio, run), rel=1e-9)
    model.boxes["nugget"].setValue(5.0)
    assert studio.panel.score.text() == ""
    assert studio.panel.check.plot.picture is None
    assert not studio.panel.result.make.isEnabled()
    assert "out of date" in studio.preview.layer.name()
    model.boxes["range"].setValue(900.0)
    settle(studio)
    assert "One model" in model.kind.text()
    assert (studio.fixed["nugget"], studio.fixed["range"]) == (5.0, 900.0)
    assert rmse_shown(studio) > 1.3 * fitted
    assert rmse_shown(studio) == pytest.approx(rmse_of_toolbox(studio, run), rel=1e-9)
    assert names().count("Preview of price") == 1
    model.reset.click()
    settle(studio)
    assert rmse_shown(studio) == fitted


def test_stations_in_degrees_give_the_toolbox_s_error_and_pixels(studio, run, town):
    """Degrees need a frame of our own, which must outlast the job that read the data."""
    import processing

    def in_degrees(layer):
        given = {"INPUT": layer, "TARGET_CRS": "EPSG:4326", "OUTPUT": "memory:"}
        return added(processing.run("native:reprojectlayer", given)["OUTPUT"])

    prices = in_degrees(town("prices", "site_id % 5 = 0"))
    network = {"network": in_degrees(town("railways")), "stations": in_degrees(town("stations"))}
    choose(studio, "stations", "price", input=prices, **network)
    settle(studio)
    studio.panel.model.family.choose("exponential")
    go_to(studio, 2)
    studio.panel.model.boxes["network_share"].setValue(0.6)
    settle(studio)
    rmse = rmse_shown(studio)
    preview = studio.preview.layer
    box = preview.extent()
    steps = preview.rasterUnitsPerPixelX() * np.array([3.5, 20.5, 35.5])
    places = [QgsPointXY(box.xMinimum() + step, box.yMaximum() - step) for step in steps]
    previewed = [preview.dataProvider().sample(place, 1)[0] for place in places]
    studio.panel.result.copy.click()
    console = {}
    exec(QgsApplication.clipboard().text(), console)
    assert console["result"]["RMSE"] == pytest.approx(rmse, rel=1e-9)
    assert console["result"]["RMSE_NEW_PLACES"] == pytest.approx(studio.new_places.rmse, rel=1e-6)
    assert f"an RMSE of {show_number(studio.new_places.rmse)}." in studio.panel.score.text()
    full = QgsRasterLayer(console["result"]["OUTPUT"])
    delivered = [full.dataProvider().sample(place, 1)[0] for place in places]
    np.testing.assert_allclose(previewed, delivered, rtol=1e-4, equal_nan=False)
    studio.panel.model.boxes["r_node2"].setValue(1)
    settle(studio)
    assert "π/2" in studio.panel.status.text()
    assert studio.score is None
    assert studio.preview.layer is None


@pytest.mark.parametrize("kind", ["roads", "rivers"])
def test_lines_are_previewed_and_delivered(studio, shared_data, tmp_path, kind):
    path = shared_data("middle_fork_temperature") / "middle_fork_temperature.gpkg"
    sites, edges = (added(open_layer(path, name)) for name in ("sites", "edges"))
    choose(studio, kind, "Summer_mn", input=sites, network=edges)
    go_to(studio, 2)
    fitted = rmse_shown(studio)
    studio.panel.model.boxes["nugget"].setValue(3.0)
    settle(studio)
    assert rmse_shown(studio) > fitted
    assert np.isfinite(column(studio.preview.layer, "pred")).all()
    studio.panel.result.model_file.setFilePath(str(tmp_path / "model.nkm"))
    studio.panel.result.make.click()
    settle(studio)
    assert studio.delivered["RMSE"] == pytest.approx(rmse_shown(studio), rel=1e-9)
    assert studio.delivered["RMSE_NEW_PLACES"] == pytest.approx(studio.new_places.rmse, rel=1e-6)
    assert studio.delivered["NETWORK_KIND"] == kind
    assert "Predicted Summer_mn" in names()
    assert studio.preview.layer is None
    assert (tmp_path / "model.nkm").exists()


def test_the_preview_fades_between_two_towns_and_leaves_the_result_its_blending(studio):
    xy = np.random.default_rng(0).uniform(0, 1000, (40, 2))
    values = np.sin(xy[:, 0] / 300) + xy[:, 1] / 500
    xy[20:, 0] += 9000
    choose(studio, "plane", "value", input=added(point_layer(xy, "EPSG:6677", value=values)))
    studio.panel.model.family.choose("exponential")
    go_to(studio, 2)
    image = render_map([studio.preview.layer], size=(300, 300))
    assert [image.pixelColor(x, 150).name() == "#ffffff" for x in (25, 150)] == [False, True]
    studio.panel.result.make.click()
    settle(studio)
    surface = project_layers()["Predicted value"]
    assert surface.blendMode() == QPainter.CompositionMode.CompositionMode_Multiply


def test_bent_effects_survive_an_edit(studio, run):
    choose(studio, "plane", "price", input=wavy())
    model = studio.panel.model
    model.covariates.setCheckedItems(["size"])
    model.curved.choose("always")
    model.family.choose("exponential")
    go_to(studio, 2)
    model.boxes["nugget"].setValue(0.05)
    settle(studio)
    assert studio.recipe().inputs()["COVARIATES"] == ["size"]
    assert "curve_sill" in studio.score.outcome.fitted.model.values
    assert rmse_shown(studio) == pytest.approx(rmse_of_toolbox(studio, run), rel=1e-9)
    studio.spread_from(QgsPointXY(2500, 2500))
    spread = studio.correlation.layer.dataProvider()
    near, far = (spread.sample(QgsPointXY(x, 2500), 1)[0] for x in (2600, 4500))
    assert 1 > near > far > 0


def test_a_slipped_decimal_is_listed_and_the_mended_layer_is_read_again(studio):
    layer = wavy(100)
    wrong = list(layer.getFeatures(QgsFeatureRequest()))[41]
    position = layer.fields().lookupField("price")
    layer.startEditing()
    layer.changeAttributeValue(wrong.id(), position, 1000 * wrong["price"])
    choose(studio, "plane", "price", input=layer)
    settle(studio)
    doubts = studio.panel.data.doubts
    assert studio.score is None
    assert doubts.topLevelItemCount() == 1
    doubts.itemClicked.emit(doubts.topLevelItem(0), 0)
    assert layer.selectedFeatureIds() == [wrong.id()]
    layer.changeAttributeValue(wrong.id(), position, wrong["price"])
    settle(studio)
    assert studio.data is not None
    assert doubts.topLevelItemCount() == 0
    layer.rollBack()


def test_it_fits_off_the_main_thread_and_outlives_a_cancel_and_a_removed_layer(studio, monkeypatch):
    threads = []
    assessed = benches.Bench._assessed

    def spy(bench, *arguments):
        threads.append(threading.current_thread())
        return assessed(bench, *arguments)

    monkeypatch.setattr(benches.Bench, "_assessed", spy)
    layer = wavy(200)
    wavy()
    choose(studio, "plane", "price", input=layer)
    studio.panel.next.click()
    wait_until(lambda: threads)
    studio.panel.cancel.click()
    settle(studio)
    assert studio.score is None
    studio.panel.fit.click()
    wait_until(lambda: len(threads) == 2)
    QgsProject.instance().removeMapLayer(layer)
    settle(studio)
    assert threading.main_thread() not in threads
    assert studio.panel.data.chosen_layers() == {}
    assert "Choose the observations" in studio.panel.status.text()


def test_a_closed_studio_leaves_the_map_alone(studio):
    layer = wavy()
    choose(studio, "plane", "price", input=layer)
    studio.panel.model.family.choose("exponential")
    go_to(studio, 3)
    assert len(names()) == 2
    studio.close()
    layer.setSubsetString("size > 1.2")
    settle(studio)
    assert len(names()) == 1
    studio.show()
    settle(studio)
    assert len(studio.score.observations.values) == layer.featureCount() < 36


def test_repeated_places_are_also_left_out_whole(studio):
    rng = np.random.default_rng(0)
    xy = np.repeat(rng.uniform(0, 5000, (15, 2)), 2, axis=0)
    values = np.repeat(rng.normal(0, 1, 15), 2) + rng.normal(0, 0.05, 30)
    choose(studio, "plane", "value", input=added(point_layer(xy, "EPSG:6677", value=values)))
    go_to(studio, 2)
    whole = re.search(r"left out, the RMSE is (\d\.\d+)", studio.panel.score.text())
    assert float(whole[1]) > 5 * rmse_shown(studio)


@pytest.mark.parametrize(
    ("language", "typed", "value"),
    [("en", "2.5e-9", 2.5e-9), ("en", "3,000", 3000), ("de", "0,25", 0.25), ("en", "-1", 1 / 3)],
)
def test_a_box_keeps_its_digits_until_a_number_is_typed(qgis_app, language, typed, value):
    boxes = ParameterBoxes()
    box = boxes["nugget"]
    box.setLocale(QLocale(language))
    boxes.show_values({"nugget": 1 / 3})
    box.interpretText()
    assert box.value() == 1 / 3
    box.lineEdit().setText(typed)
    box.interpretText()
    assert box.value() == value
