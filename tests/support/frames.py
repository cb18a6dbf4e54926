"""The same job for the API as for Processing, and the outputs of both in one form."""

import warnings

import geopandas
import numpy as np
import pandas
from qgis.core import QgsProcessingException, QgsVectorLayer
from shapely import wkb

from netkrig import api
from netkrig.layers.compat import to_python
from support.layers import open_layer, read_raster
from support.released import destinations
from support.running import TEMPORARY, Log, run_algorithm


def frame(layer):
    """A layer as a GeoDataFrame of the same name, or as a DataFrame if it has no geometry."""
    features = list(layer.getFeatures())
    columns = {name: [to_python(f[name]) for f in features] for name in layer.fields().names()}
    table = pandas.DataFrame(columns)
    if layer.isSpatial():
        shapes = [
            wkb.loads(bytes(f.geometry().asWkb())) if f.hasGeometry() else None for f in features
        ]
        table = geopandas.GeoDataFrame(table, geometry=shapes, crs=layer.crs().authid() or None)
    table.attrs["name"] = layer.name()
    return table


def keywords(parameters):
    """Processing's parameters as the API takes them."""
    converted = {
        name.lower(): frame(value) if isinstance(value, QgsVectorLayer) else value
        for name, value in parameters.items()
    }
    if "origin" in converted:
        place, crs = converted["origin"].strip("]").split(" [")
        converted["origin"] = geopandas.GeoSeries.from_wkt(
            [f"POINT({place.replace(',', ' ')})"], crs=crs
        )
    return converted


def by_toolbox(name, parameters, kinds):
    """The outputs by name, the warnings, and any refusal."""
    log = Log()
    try:
        results = run_algorithm(name, log=log, **parameters, **dict.fromkeys(kinds, TEMPORARY))
    except QgsProcessingException as error:
        return {}, log.warnings, str(error).removeprefix("Unable to execute algorithm\n")
    outputs = {}
    for key, value in results.items():
        if kinds.get(key) == "sink":
            outputs[key.lower()] = frame(open_layer(value))
        elif kinds.get(key) == "rasterDestination":
            outputs[key.lower()] = pandas.DataFrame(
                {k: v.ravel() for k, v in read_raster(value)[0].items()}
            )
        elif key not in kinds:
            outputs[key.lower()] = value
    return outputs, log.warnings, ""


def by_api(name, parameters, kinds):
    """The same through ``api.tools``."""
    asked = {key.lower(): True for key in kinds}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        try:
            result, refusal = getattr(api.tools, name)(**keywords(parameters), **asked), ""
        except api.NetKrigError as error:
            result, refusal = api.Result(), str(error)
    outputs = {
        key: pandas.DataFrame({k: v.ravel() for k, v in value.bands.items()})
        if isinstance(value, api.Raster)
        else value
        for key, value in vars(result).items()
    }
    return outputs, [str(each.message) for each in caught], refusal


def through_both(name, parameters):
    """Run a job through both doors, assert that they agree, and give what the toolbox gave."""
    kinds = {k: v for k, v in destinations(name, parameters).items() if k != "REPORT"}
    theirs, their_warnings, their_refusal = by_toolbox(name, parameters, kinds)
    ours, our_warnings, our_refusal = by_api(name, parameters, kinds)
    assert (our_refusal, our_warnings) == (their_refusal, their_warnings)
    # Each door traces isochrones with its own library.
    for key in theirs.keys() - {"output_isochrones"}:
        _assert_same(ours[key], theirs[key], key)
    return theirs, their_warnings, their_refusal


def _assert_same(ours, theirs, key):
    if not isinstance(theirs, pandas.DataFrame):
        assert ours == theirs or np.isclose(ours, theirs, rtol=1e-6, equal_nan=True), key
        return
    assert len(ours) == len(theirs), key
    for field in theirs.columns.drop("fid", errors="ignore"):
        first, second = _comparable(ours[field]), _comparable(theirs[field])
        if first.dtype == float:
            size = np.nanmax(np.abs(second), initial=0)
            np.testing.assert_allclose(first, second, atol=1e-6 * size, err_msg=f"{key} {field}")
        else:
            assert first.tolist() == second.tolist(), f"{key} {field}"


def _comparable(column):
    if isinstance(column, geopandas.GeoSeries):
        return column.bounds.to_numpy()
    if column.isna().all():
        return np.full(len(column), np.nan)
    if pandas.api.types.infer_dtype(column).startswith("date"):
        return pandas.to_datetime(column).astype(str).to_numpy()
    return column.to_numpy(float if pandas.api.types.is_numeric_dtype(column) else object)
