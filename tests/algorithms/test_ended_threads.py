"""Runs after the thread that made a layer's CRS has ended, as an idle one does."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProject,
    QgsTask,
)
from qgis.PyQt.QtCore import QThreadPool

from netkrig.layers.crs import LayerCrs
from netkrig.layers.crs_lifetime import is_emptied, wkt_of
from netkrig.ui.studio.worker import Worker
from support.layers import column, point_layer, raster_layer
from support.running import TEMPORARY, refusal
from support.studio import wait_until

CUSTOM = "+proj=longlat +ellps=bessel +towgs84=-146.414,507.337,680.507,0,0,0,0 +no_defs"
DEGREES = np.random.default_rng(0).uniform((139.7, 35.7), (139.75, 35.75), (30, 2))


@pytest.fixture(autouse=True)
def fresh_caches(run):
    QgsCoordinateReferenceSystem.invalidateCache()
    QgsCoordinateTransform.invalidateCache()


def await_the_end(witness):
    """A thread takes its CRSs apart just after Python sees it end."""
    deadline = time.monotonic() + 10
    while not is_emptied(witness):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def in_a_thread_that_ends(work):
    made = []
    thread = threading.Thread(
        target=lambda: made.extend([work(), QgsCoordinateReferenceSystem("EPSG:32701")])
    )
    thread.start()
    thread.join()
    await_the_end(made[1])
    return made[0]


def sites_in(crs, xy=DEGREES):
    sites = point_layer(xy, None, z=np.sin(80 * DEGREES[:, 0]) + 9 * DEGREES[:, 1])
    sites.setCrs(crs)
    return sites


def kriged(run, sites, **more):
    found = run("krige", INPUT=sites, FIELD="z", FAMILY=1, OUTPUT_VALIDATION=TEMPORARY, **more)
    return found["FITTED_RANGE"], wkt_of(found["OUTPUT_VALIDATION"].crs()), found.log.warnings


def to_mercator(crs):
    target = QgsCoordinateReferenceSystem("EPSG:3857")
    return QgsCoordinateTransform(crs, target, QgsProject.instance()).transform(139, 35).x()


def test_official_prices_from_a_thread_krige_as_they_do_at_once(run, shared_data):
    path = shared_data("tokyo_landprice") / "raw" / "L01-25_13.shp"

    def read():
        return run("landprices", INPUT=path, OUTPUT=TEMPORARY)["OUTPUT"]

    def three_lots(sites):
        assert to_mercator(sites.crs()) == pytest.approx(15_473_409, abs=1)
        sites.setSubsetString("$id % 20 = 0")
        lots = point_layer([(-8000, -35000), (-20000, -33000), (-40000, -36000)])
        job = {"FIELD": "price", "TRANSFORM": 1, "FAMILY": 1, "OUTPUT_TARGETS": TEMPORARY}
        return column(run("krige", INPUT=sites, TARGETS=lots, **job)["OUTPUT_TARGETS"], "pred")

    later = three_lots(in_a_thread_that_ends(read))
    assert later == pytest.approx(three_lots(read()))
    assert later[0] > 2 * later[2]


@pytest.mark.parametrize("text", ["EPSG:6668", f"PROJ:{CUSTOM}"])
def test_another_tool_s_emptied_crs_is_made_anew(run, text):
    emptied = in_a_thread_that_ends(lambda: QgsCoordinateReferenceSystem(text))
    # As the canvas would, which leaves the failure in QGIS's cache.
    for code in ("EPSG:4326", "EPSG:3857"):
        QgsCoordinateTransform(emptied, QgsCoordinateReferenceSystem(code), QgsProject.instance())
    later = kriged(run, sites_in(emptied))
    assert later == kriged(run, sites_in(QgsCoordinateReferenceSystem(text)))
    assert later[0] > 100


def test_a_failed_transform_in_the_cache_does_not_outlast_its_crs(run):
    emptied = in_a_thread_that_ends(lambda: QgsCoordinateReferenceSystem("EPSG:6668"))
    wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
    assert not QgsCoordinateTransform(emptied, wgs84, QgsProject.instance()).isValid()
    assert kriged(run, sites_in(QgsCoordinateReferenceSystem("EPSG:6668")))[0] > 100


def test_nor_does_one_that_worked_before_its_crs_was_emptied(run):
    """It is still called valid, and moves nothing in a thread that has not used it yet."""
    wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
    choices = QgsProject.instance().transformContext()

    def make_and_use():
        crs = QgsCoordinateReferenceSystem("EPSG:6677")
        lasting.submit(lambda: QgsCoordinateTransform(crs, wgs84, choices).transform(0, 0)).result()

    with ThreadPoolExecutor(1) as lasting:
        in_a_thread_that_ends(make_and_use)
        QgsCoordinateReferenceSystem.invalidateCache()
        plane = LayerCrs(QgsCoordinateReferenceSystem("EPSG:6677"), choices)
        assert plane.degrees(np.zeros((1, 2)))[0] == pytest.approx((139 + 5 / 6, 36))


def test_a_raster_s_emptied_crs_is_made_anew(run, tmp_path):
    heights = np.random.default_rng(1).normal(size=(60, 60))
    emptied = in_a_thread_that_ends(lambda: QgsCoordinateReferenceSystem("EPSG:6677"))
    raster = raster_layer(tmp_path / "height.tif", heights, 1000)
    sites = sites_in(QgsCoordinateReferenceSystem("EPSG:4326"), np.add(DEGREES, (0.2, 0)))
    at_once = kriged(run, sites, COVARIATE_RASTERS=[raster])
    raster.setCrs(emptied)
    assert kriged(run, sites, COVARIATE_RASTERS=[raster]) == at_once


def test_a_crs_of_which_nothing_is_left_is_refused(run):
    wkt = 'GEOGCS["Own",DATUM["Own",SPHEROID["Own",6378000,298]],UNIT["degree",0.0174532925199433]]'
    emptied = in_a_thread_that_ends(lambda: QgsCoordinateReferenceSystem.fromWkt(wkt))
    job = {"FIELD": "z", "OUTPUT_VALIDATION": TEMPORARY}
    assert "lost the definition" in refusal("krige", INPUT=sites_in(emptied), **job)


def test_closing_the_studio_leaves_the_crss_that_it_made(run):
    made = []
    worker = Worker()
    worker.begin(made.append(QgsCoordinateReferenceSystem("EPSG:6668")) for _ in range(1))
    worker.close()
    time.sleep(0.3)
    assert to_mercator(made[0]) == pytest.approx(15_473_409, abs=1)


def test_the_pool_that_runs_tasks_keeps_its_idle_threads(run):
    manager = QgsApplication.taskManager()
    pools = [QThreadPool.globalInstance(), *manager.findChildren(QThreadPool)]
    busy = []
    task = QgsTask.fromFunction(
        "Look", lambda _: busy.extend(pool for pool in pools if pool.activeThreadCount())
    )
    manager.addTask(task)
    wait_until(lambda: not manager.count())
    assert [pool.expiryTimeout() for pool in busy] == [-1]
