import random

import numpy as np
import pytest

from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.parsing.labels import join_keys, to_labels
from netkrig.core.base.parsing.numbers import holds_numbers, parse_numbers

NAN = np.nan


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["3,960,000 ", "396,000"], [3_960_000, 396_000]),
        (["1 234,5", "12,250"], [1234.5, 12.25]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["１２３．５", "－４", "▲7", "−2"], [123.5, -4, -7, -2]),
        (["1\u00a0234", "1'234.5", "1e3", ".5"], [1234, 1234.5, 1000, 0.5]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["", "N/A", "-", None, "inf", float("inf"), 2, "3"], [NAN] * 6 + [2, 3]),
    ],
)
def test_numbers_as_people_write_them(values, expected):
    np.testing.assert_array_equal(parse_numbers(values), expected)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["1,234", "5"], "decimals or thousands"),
        (["1,5", "2.5"], "different decimal marks"),
        (["12", "=1+1"], '"=1\\+1" is not a number'),
        (["1,23,456"], "not a number"),
    ],
)
def test_doubtful_columns_are_refused(values, message):
    with pytest.raises(NetKrigError, match=message):
        parse_numbers(values)


def test_a_point_before_three_digits_is_decimal_and_said_so():
    said = []
    assert parse_numbers(["12.345"], said.append).tolist() == [12.345]
    assert "decimal point" in said[0]


def test_codes_and_names_are_not_numbers():
    assert holds_numbers(["1", "2,5", None, 3])
    assert not holds_numbers(["001", "002"])
    assert not holds_numbers(["1", "A", "B"])
    assert not holds_numbers(["1", "2", "X"])


def test_ids_join_across_their_spellings():
    assert set(join_keys(to_labels(["007", 7, 7.0, "7.0", " ７ "]))) == {"7"}
    assert join_keys(to_labels(["A01", "", "000"])).tolist() == ["A01", None, "0"]


def test_any_text_gives_a_number_or_a_clear_error():
    rng, outcomes = random.Random(1), set()
    for _ in range(5000):
        texts = ["".join(rng.choices("0123456789,. -+e'９²n", k=rng.randrange(7))) for _ in "ab"]
        try:
            outcomes.add(not np.isinf(parse_numbers(texts)).any())
        except NetKrigError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
