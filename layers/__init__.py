"""QGIS layers in and out: reading, CRSs, staging and writing, and styles."""
