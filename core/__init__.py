"""The mathematics, on arrays in metres. Nothing here imports QGIS or Qt."""
