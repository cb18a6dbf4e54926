"""Trying a tool on the simulated town: its layers, loaded once, and the tool's parameters."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsProcessing, QgsProject

from ..core.base.language import Phrase, Words

NAME_PROPERTY = "netkrig/sample"
LOG = 1


class Trial(NamedTuple):
    """``layers`` names the sample's layer for each parameter, and ``shown`` those to tick."""

    title: Words
    tool: str
    layers: dict[str, str]
    values: dict[str, Any]
    shown: tuple[str, ...]


_RAILWAY = ("railways", "stations", "hubs")
FIRST_TRIAL = Trial(
    "",
    "krige",
    {"INPUT": "prices", "NETWORK": "railways", "STATIONS": "stations", "HUBS": "hubs"},
    {"FIELD": "price", "TRANSFORM": LOG},
    ("prices", *_RAILWAY),
)
FURTHER_TRIALS = (
    Trial(
        Phrase("Traffic on every street…"),
        "networkkrige",
        {"INPUT": "counts", "NETWORK": "streets"},
        {"FIELD": "vehicles", "TRANSFORM": LOG, "LINE_COVARIATES": ["speed_kmh"]},
        ("counts", "streets"),
    ),
    Trial(
        Phrase("An outbreak among dated events…"),
        "scan",
        {"INPUT": "events", "AREAS": "areas"},
        {"TIME_FIELD": "date", "AREA_POPULATION": "population", "AREA_ID": "area_id"},
        ("events", "areas", "railways"),
    ),
    Trial(
        Phrase("Land prices three years ahead…"),
        "forecast",
        {"INPUT": "price_panel"},
        {
            "FIELD": "price",
            "TIME_FIELD": "year",
            "TRANSFORM": LOG,
            "TARGET_TIMES": "2026; 2027; 2028",
            "PIXEL_SIZE": 200,
            "ORIGINS": 2,
        },
        _RAILWAY,
    ),
)


def prepare(trial: Trial, canvas: Any) -> dict[str, Any]:
    """Show the trial's layers, and return the parameters for its dialog."""
    layers = _loaded()
    if not {*trial.layers.values(), *trial.shown} <= set(layers):
        layers = _load()
    root = QgsProject.instance().layerTreeRoot()
    for name, layer in layers.items():
        node = root.findLayer(layer.id())
        node.setExpanded(False)
        if name in trial.shown:
            node.setItemVisibilityCheckedParentRecursive(True)
        else:
            node.setItemVisibilityChecked(False)
    observed = layers[trial.layers["INPUT"]]
    if not QgsProject.instance().crs().isValid():
        QgsProject.instance().setCrs(observed.crs())
    extent = canvas.mapSettings().layerExtentToOutputExtent(observed, observed.extent())
    canvas.zoomToFeatureExtent(extent)
    return {**{key: layers[name] for key, name in trial.layers.items()}, **trial.values}


def _loaded() -> dict[str, Any]:
    """Layers of a saved project may have lost their temporary file."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    layers = [node.layer() for node in reversed(nodes) if node.layer() and node.layer().isValid()]
    return {name: layer for layer in layers if (name := layer.customProperty(NAME_PROPERTY))}


def _load() -> dict[str, Any]:
    import processing

    project = QgsProject.instance()
    before = set(project.mapLayers())
    processing.runAndLoadResults("netkrig:sampledata", {"OUTPUT": QgsProcessing.TEMPORARY_OUTPUT})
    for key, layer in project.mapLayers().items():
        if key not in before:
            layer.setCustomProperty(NAME_PROPERTY, layer.source().rpartition("layername=")[2])
    return _loaded()
