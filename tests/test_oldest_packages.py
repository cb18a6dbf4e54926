"""A quick guard for the packages of QGIS on macOS. ``scripts/test-stacks`` is the real test."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ROOMS = ("algorithms", "api", "core", "layers", "reports", "ui")
SOURCE = {path: path.read_text("utf-8") for room in ROOMS for path in (ROOT / room).rglob("*.py")}
# What is easy to write and absent there, with the one file that may use it behind a guard.
TOO_NEW = {
    r"numpy\.typing": "arrays.py",
    r"\bmake_valid\b|\bshapely\.[a-z_]+\(|from shapely import [A-Z]": "shapes.py",
    r"\bcontourpy import": "writing.py",
    r"^\s*(from|import) matplotlib": "plots.py",
    r"np\.(nan)?(quantile|percentile)\(.*method=|np\.unique\(.*equal_nan=": "",
    r"np\.(exceptions|dtypes|strings|concat|trapezoid|unique_\w+)\b": "",
    r"\.query(_ball_point)?\(.*workers=|sparse\.\w+_array\b|\bqmc\b": "",
    r"\bzip\(.*strict=|\bpairwise\(|\.bit_count\(|dataclass\(.*(slots|kw_only)=": "",
    r"\.(axline|stairs|bar_label|supxlabel|supylabel)\(|\blayout=.constrained": "",
    r"\b(mkdtemp|mkstemp|TemporaryDirectory|os\.access)\(": "",
}


@pytest.mark.parametrize("pattern", TOO_NEW)
def test_the_source_avoids_what_users_platforms_lack(pattern):
    users = {path.name for path, text in SOURCE.items() if re.search(pattern, text, re.M)}
    assert users <= {TOO_NEW[pattern]}
