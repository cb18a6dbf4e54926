"""Numbers as they are shown to people."""

import pytest

from netkrig.core.base.wording import show_briefly


@pytest.mark.parametrize(
    ("value", "shown"),
    [(5, "5"), (5000, "5,000"), (120, "120"), (0, "0"), (2.5, "2.5"), (1.5e-10, "1.500e-10")],
)
def test_a_brief_number_loses_only_the_zeros_after_its_point(value, shown):
    assert show_briefly(value, 4) == shown
