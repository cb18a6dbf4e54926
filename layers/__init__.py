"""QGIS layers in and out: reading, CRSs, writing and styles."""
