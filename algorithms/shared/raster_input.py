"""Reading covariates from raster layers."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.engine.exact import rows_by_group
from .job import Job

WINDOW = 512


class RasterCovariate:
    """The first band of a raster file, read at the pixel under each place."""

    def __init__(self, layer: Any, job: Job) -> None:
        self.name: str = layer.name()
        self._crs = layer.crs()
        self._job = job
        self._dataset: Any = gdal.Open(layer.source()) if layer.providerType() == "gdal" else None
        if self._dataset is None:
            raise NetKrigError(
                tr('Raster "{layer}" is not a file. Export it as a GeoTIFF first.', layer=self.name)
            )

    def sample(self, xy: Array) -> Array:
        """NaN outside the raster and where it has no data."""
        dataset = self._dataset
        values = np.full(len(xy), np.nan)
        inverse = np.reshape(gdal.InvGeoTransform(dataset.GetGeoTransform()), (2, 3))
        pixels = np.floor(
            inverse[:, 0] + self._job.frame.unproject(xy, self._crs) @ inverse[:, 1:].T
        )
        size = (dataset.RasterXSize, dataset.RasterYSize)
        inside = np.flatnonzero(((pixels >= 0) & (pixels < size)).all(axis=1))
        if not len(inside):
            return values
        pixels = pixels[inside].astype(np.int64)
        for rows in rows_by_group((pixels // WINDOW) @ (1, size[0])):
            self._job.progress.check()
            values[inside[rows]] = self._read(pixels[rows])
        return values

    def _read(self, pixels: Array) -> Array:
        band = self._dataset.GetRasterBand(1)
        corner = pixels.min(axis=0)
        width, height = (pixels.max(axis=0) - corner + 1).tolist()
        window = (*corner.tolist(), width, height)
        at = (pixels - corner) @ (1, width)
        raw = np.frombuffer(band.ReadRaster(*window, buf_type=gdal.GDT_Float64), np.float64)[at]
        valid = np.frombuffer(band.GetMaskBand().ReadRaster(*window), np.uint8)[at] > 0
        return np.where(valid, raw * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0), np.nan)


def read_rasters(job: Job) -> dict[str, RasterCovariate]:
    """The layers of ``COVARIATE_RASTERS`` by name."""
    layers = job.rasters("COVARIATE_RASTERS")
    rasters = {layer.name(): RasterCovariate(layer, job) for layer in layers}
    if len(rasters) < len(layers):
        raise NetKrigError(tr("Two covariate rasters have the same name. Rename one of them."))
    return rasters
