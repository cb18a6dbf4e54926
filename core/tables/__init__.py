"""Tables in and out of the methods, whether they are QGIS layers or GeoDataFrames."""
