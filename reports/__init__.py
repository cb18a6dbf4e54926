"""HTML pages and plots, made from the results of methods. Nothing here imports QGIS or Qt."""
