"""Fields and their values in the user's language. What is stored stays the same in all."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsEditorWidgetSetup

from ..core.base.language import Phrase, language
from .compat import to_python

FIELDS = {
    "pred": Phrase("Prediction"),
    "std_err": Phrase("Standard error"),
    "lower": Phrase("Lower 95% limit"),
    "upper": Phrase("Upper 95% limit"),
    "observed": Phrase("Observed"),
    "expected": Phrase("Expected"),
    "residual": Phrase("Residual"),
    "p_value": Phrase("p-value"),
    "rel_risk": Phrase("Relative risk"),
    "start": Phrase("First day"),
    "end": Phrase("Last day"),
    "site_id": Phrase("Site id"),
    "land_use": Phrase("Land use"),
    "city_code": Phrase("Municipality code"),
    "city": Phrase("Municipality"),
    "station": Phrase("Station"),
    "zoning": Phrase("Zoning"),
    "price": Phrase("Price in yen per m²"),
    "year": Phrase("Year"),
    "lot_area_m2": Phrase("Lot area"),
    "road_width_m": Phrase("Width of the front road"),
    "station_dist_m": Phrase("Distance to the station"),
    "station_m": Phrase("Distance to the station"),
    "bcr_pct": Phrase("Building coverage ratio"),
    "far_pct": Phrase("Floor area ratio"),
}
_USES = {
    "residential": Phrase("Residential land"),
    "commercial": Phrase("Commercial land"),
    "industrial": Phrase("Industrial land"),
    "other": Phrase("Other land"),
}
VALUES = {"land_use": _USES, "zoning": _USES}


def caption_fields(layer: Any, added: Mapping[str, str]) -> None:
    """Caption the fields that a tool added, given with their names in the layer.

    The names are English already. An alias keeps the name, since help and expressions use it.
    """
    if language() == "en":
        return
    for asked, name in added.items():
        index = layer.fields().lookupField(name)
        if asked in FIELDS:
            layer.setFieldAlias(index, f"{FIELDS[asked]} ({name})")
        if asked in VALUES:
            _caption_values(layer, index, VALUES[asked])


def _caption_values(layer: Any, index: int, captions: Mapping[str, Phrase]) -> None:
    found = {to_python(value) for value in layer.uniqueValues(index)} - {None}
    if found <= set(captions):
        pairs = [{str(caption): value} for value, caption in captions.items()]
        layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("ValueMap", {"map": pairs}))
