"""numpy 1 on Windows makes 32-bit integers unless it is told otherwise."""

import numpy as np
from shapely.geometry import Polygon, box

from netkrig.core.scan import adjacency


class NarrowNumpy:
    def __getattr__(self, name):
        return getattr(np, name)

    def array(self, values):
        array = np.array(values)
        return array.astype(np.int32) if array.dtype == np.int64 else array


def test_areas_with_high_numbers_keep_their_neighbours(monkeypatch):
    monkeypatch.setattr(adjacency, "np", NarrowNumpy())
    shapes = [Polygon()] * 50_000 + [box(0, 0, 1, 1), box(1, 0, 2, 1)]
    assert adjacency.touching(shapes, tolerance=0.01).tolist() == [[50_000, 50_001]]
