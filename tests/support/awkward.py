"""Awkward inputs, each a change to the usual job of some tools, with what must come of it."""

from typing import Callable, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsGeometry, QgsVectorLayer

from support.layers import point_layer, reprojected

OF_VALUES = "krige variogram comparemodels spacetimekrige forecast gwr gwrk varyingkrige"
OF_STATIONS = (
    "krige comparemodels varyingkrige checkcovariance preparenetwork stationaccess networkscan"
)
SCANS = "scan flexiblescan networkscan"
EVERY = "*"


class Awkward(NamedTuple):
    tools: str
    change: Callable
    """From the usual parameters and the town, to those that differ. ``None`` leaves one out."""
    warning: str = ""
    refusal: str = ""


def copy_of(layer):
    return layer.materialize(QgsFeatureRequest())


def with_value(layer, field, value):
    """A copy whose second feature has this value."""
    copy = copy_of(layer)
    second = sorted(copy.allFeatureIds())[1]
    assert copy.dataProvider().changeAttributeValues(
        {second: {copy.fields().indexOf(field): value}}
    )
    return copy


def with_empty_row(layer):
    """A copy with one more feature, which has no geometry."""
    copy = copy_of(layer)
    feature = next(copy.getFeatures())
    feature.setGeometry(QgsGeometry())
    assert copy.dataProvider().addFeatures([feature])[0]
    return copy


def doubled(layer):
    copy = copy_of(layer)
    assert copy.dataProvider().addFeatures(list(copy.getFeatures()))[0]
    return copy


def without_crs(layer):
    copy = copy_of(layer)
    copy.setCrs(QgsCoordinateReferenceSystem())
    return copy


def emptied(layer):
    copy = copy_of(layer)
    assert copy.dataProvider().truncate()
    return copy


def main_layer(change):
    """Change the first layer of a job."""

    def apply(job, town):
        name = next(name for name, value in job.items() if isinstance(value, QgsVectorLayer))
        return {name: change(job[name])}

    return apply


def setting(**changes):
    return lambda job, town: changes


def negative_count(job, town):
    counts = {"CASES_FIELD": "cases", "POPULATION_FIELD": "population"}
    unused = dict.fromkeys(["TIME_FIELD", "AREAS", "AREA_POPULATION"])
    return {"INPUT": with_value(town("areas"), "cases", -99), **counts, **unused}


AWKWARD = {
    "in degrees": Awkward(EVERY, main_layer(lambda layer: reprojected(layer, "EPSG:4326"))),
    "no CRS": Awkward(EVERY, main_layer(without_crs), warning="has no CRS"),
    "degrees without a CRS": Awkward(
        EVERY,
        main_layer(lambda layer: without_crs(reprojected(layer, "EPSG:4326"))),
        refusal="look like degrees",
    ),
    "no features": Awkward(EVERY, main_layer(emptied), refusal="has no features"),
    "an empty geometry": Awkward(EVERY, main_layer(with_empty_row)),
    "an empty value": Awkward(
        OF_VALUES,
        lambda job, town: {"INPUT": with_value(job["INPUT"], "price", None)},
        warning="1 features with an empty or infinite value",
    ),
    "a negative value under the log": Awkward(
        OF_VALUES,
        lambda job, town: {"INPUT": with_value(job["INPUT"], "price", -99)},
        refusal="1 values are zero or negative",
    ),
    "a field that is not there": Awkward(
        f"{OF_VALUES} traveltime", setting(FIELD="prize"), refusal='no field "prize"'
    ),
    "every row twice": Awkward(
        "krige gwr spacetimekrige traveltime", main_layer(doubled), warning="They were kept"
    ),
    "every row twice, counted once": Awkward(
        "krige spacetimekrige gwrk",
        lambda job, town: {"INPUT": doubled(job["INPUT"]), "DROP_COPIES": True},
    ),
    "a count of -99": Awkward(SCANS, negative_count, refusal="A count is negative"),
    "no station near a line": Awkward(
        OF_STATIONS,
        lambda job, town: {"STATIONS": point_layer([(40_000, 0), (41_000, 0)])},
        refusal="No station of layer",
    ),
    "polygons as targets": Awkward(
        "krige predict", lambda job, town: {"TARGETS": town("areas", "area_id < 6")}
    ),
    "polygons for another kind of model": Awkward(
        "gwr spacetimekrige",
        lambda job, town: {"TARGETS": town("areas", "area_id < 6")},
        warning="at its centroid",
    ),
    "a negative nugget": Awkward(
        "krige spacetimekrige gwrk traveltime odflows", setting(NUGGET=-1), refusal="at least 0"
    ),
    "a range of zero": Awkward("krige forecast traveltime", setting(RANGE=0), refusal="above zero"),
    "a family with a capital": Awkward(
        "krige forecast", setting(FAMILY="Matern"), refusal="exponential (1), matern (2)"
    ),
    "a structure past the last": Awkward(
        "spacetimekrige", setting(STRUCTURE=3), refusal="sum (0), metric (1), separable (2)"
    ),
    "node ranges that break the rule": Awkward(
        "krige", setting(R_NODE1=900, R_NODE2=100), refusal="break the rule"
    ),
    "a time for a model without times": Awkward(
        "predict gwr varyingkrige", setting(TARGET_TIMES="2030"), warning="has no times"
    ),
    "anisotropy in the metric model": Awkward(
        "spacetimekrige", setting(STRUCTURE=1, ANGLE=30), refusal="alike in all directions"
    ),
    "φ against both ranges": Awkward(
        "spacetimekrige", setting(STRUCTURE=1, PHI=5, RANGE=900, TIME_RANGE=3), refusal="Give two"
    ),
    "a second sill without a structure": Awkward(
        "krige forecast", setting(SILL_2=0.1), refusal="(SILL_2) needs"
    ),
    "a range in time without times": Awkward(
        "varyingkrige", setting(TIME_RANGE=3), warning="no TIME_RANGE"
    ),
    "a link range without a network": Awkward(
        "spacetimekrige", setting(R_LINK=900), warning="no network, so R_LINK"
    ),
    "a penalty for circles": Awkward("scan", setting(PENALTY=1), warning="(PENALTY) had no effect"),
    "a time step in space": Awkward(
        SCANS, setting(ANALYSIS=1, TIME_UNIT=3), warning="(TIME_UNIT) had no effect"
    ),
    "a nugget for gravity": Awkward("odflows", setting(NUGGET=1), warning="(NUGGET) had no effect"),
}
