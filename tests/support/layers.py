"""Making small layers, and reading outputs back into arrays."""

import datetime as dt

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime

from netkrig.layers.compat import make_field, to_python

PLANE = "EPSG:6677"  # Japan's plane zone IX: metres, true to scale near (0, 0).
KINDS = {str: "QString", int: "LongLong", dt.date: "QDate", dt.datetime: "QDateTime"}


def make_layer(kind, wkts, /, crs=PLANE, name="layer", **columns):
    """A memory layer of a kind such as Polygon, or of the kind None with ``wkts=None``."""
    layer = QgsVectorLayer(str(kind), name, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs or ""))
    columns = {k: v.tolist() if isinstance(v, np.ndarray) else list(v) for k, v in columns.items()}
    for field, values in columns.items():
        types = {type(value) for value in values if value is not None}
        field_kind = KINDS.get(types.pop(), "Double") if len(types) == 1 else "Double"
        layer.dataProvider().addAttributes([make_field(field, field_kind)])
    layer.updateFields()
    features = []
    for row, wkt in enumerate([None] * len(next(iter(columns.values()))) if wkts is None else wkts):
        feature = QgsFeature(layer.fields())
        if wkt:
            feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes([_to_qt(values[row]) for values in columns.values()])
        features.append(feature)
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def _to_qt(value):
    if isinstance(value, dt.date):
        return QDateTime(value) if isinstance(value, dt.datetime) else QDate(value)
    return value.item() if isinstance(value, np.generic) else value


def _pairs(xy):
    return ", ".join(f"{x!r} {y!r}" for x, y in np.asarray(xy, dtype=float).tolist())


def point_layer(xy, crs=PLANE, name="points", **columns):
    return make_layer("Point", [f"POINT({_pairs([p])})" for p in xy], crs, name, **columns)


def line_layer(lines, crs=PLANE, name="lines", **columns):
    wkts = [f"LINESTRING({_pairs(line)})" for line in lines]
    return make_layer("LineString", wkts, crs, name, **columns)


def polygon_layer(rings, crs=PLANE, name="polygons", **columns):
    wkts = [f"POLYGON(({_pairs([*ring, ring[0]])}))" for ring in rings]
    return make_layer("Polygon", wkts, crs, name, **columns)


def table_layer(name="table", **columns):
    return make_layer(None, None, None, name, **columns)


def open_layer(path, name=None, where=None):
    """A file's layer, or the layer itself if it already is one."""
    if isinstance(path, QgsVectorLayer):
        return path
    source = f"{path}|layername={name}" if name else str(path)
    layer = QgsVectorLayer(f"{source}|subset={where}" if where else source, name or "layer")
    assert layer.isValid(), path
    assert layer.subsetString() == (where or layer.subsetString())
    return layer


def reprojected(layer, crs):
    target = QgsCoordinateReferenceSystem(crs)
    transform = QgsCoordinateTransform(layer.crs(), target, QgsProject.instance())
    copy = layer.materialize(QgsFeatureRequest())
    moved = {}
    for feature in copy.getFeatures():
        geometry = feature.geometry()
        geometry.transform(transform)
        moved[feature.id()] = geometry
    copy.dataProvider().changeGeometryValues(moved)
    copy.setCrs(target)
    copy.updateExtents()
    return copy


def column(layer, field):
    """A field as floats with NaN for NULL, or as objects if it is not numeric."""
    layer = open_layer(layer)
    values = [to_python(feature[field]) for feature in layer.getFeatures()]
    if layer.fields().field(field).isNumeric():
        return np.array([np.nan if value is None else value for value in values], dtype=float)
    return np.array(values, dtype=object)


def coordinates(layer):
    points = [feature.geometry().asPoint() for feature in open_layer(layer).getFeatures()]
    return np.array([(point.x(), point.y()) for point in points])


def raster_layer(path, values, pixel, top=10_000):
    """A GeoTIFF from x = 0, named as its file, in which NaN is no data."""
    rows, columns = values.shape
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, 1, gdal.GDT_Float64)
    dataset.SetGeoTransform((0, pixel, 0, top, 0, -pixel))
    dataset.SetProjection(QgsCoordinateReferenceSystem(PLANE).toWkt())
    # Named later, no data would replace the strips of zeros, which GDAL leaves unwritten.
    dataset.GetRasterBand(1).SetNoDataValue(-9999)
    dataset.GetRasterBand(1).WriteArray(np.nan_to_num(values, nan=-9999))
    del dataset
    return QgsRasterLayer(str(path), path.stem)


def read_raster(path):
    """The bands by name, with NaN for no data, and the geotransform."""
    dataset, bands = gdal.Open(str(path)), {}
    for number in range(1, dataset.RasterCount + 1):
        band = dataset.GetRasterBand(number)
        pixels = band.ReadAsArray().astype(float)
        bands[band.GetDescription()] = np.where(pixels == band.GetNoDataValue(), np.nan, pixels)
    return bands, dataset.GetGeoTransform()


def open_output(text):
    """The layer that Processing opens for an output's text, whichever its provider."""
    if isinstance(text, QgsVectorLayer):
        return text
    context = QgsProcessingContext()
    layer = QgsProcessingUtils.mapLayerFromString(str(text), context)
    assert layer is not None, text
    return context.takeResultLayer(layer.id())


def rows_of(layer, names):
    """These fields and the geometry of each feature, in an order of their own."""

    def plain(value):
        value = to_python(value)
        return int(value) if isinstance(value, bool) else value

    rows = [
        (*(plain(feature[name]) for name in names), feature.geometry().asWkt(6))
        for feature in open_output(layer).getFeatures()
    ]
    return sorted(rows, key=repr)
