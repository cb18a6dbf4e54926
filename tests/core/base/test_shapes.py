import pytest
from shapely import validation, wkt

from netkrig.core.base.shapes import repaired

SQUARE = "(0 0, 4 0, 4 4, 0 4, 0 0)"


@pytest.mark.parametrize("has_make_valid", [True, False])
@pytest.mark.parametrize(
    ("text", "area"),
    [
        ("POLYGON((0 0, 4 4, 4 0, 0 4, 0 0))", 8),
        ("POLYGON Z((0 0 1, 4 4 1, 4 0 1, 0 4 1, 0 0 1))", 8),
        ("POLYGON((0 0, 4 0, 9 0, 4 0, 4 4, 0 4, 0 0), (1 1, 2 1, 2 2, 1 2, 1 1))", 15),
        (f"POLYGON({SQUARE}, (5 5, 6 5, 6 6, 5 6, 5 5))", 17),
        ("POLYGON((0 0, 4 0, 2 0, 0 0))", 0),
    ],
)
def test_a_repair_keeps_the_area_with_any_shapely(monkeypatch, has_make_valid, text, area):
    if not has_make_valid:
        monkeypatch.delattr(validation, "make_valid", raising=False)
    shape = repaired(wkt.loads(text))
    assert shape.is_valid
    assert shape.area == pytest.approx(area)
