"""Rules that hold for the whole source."""

import re
import runpy
import string
from pathlib import Path

ROOT = Path(__file__).parent.parent
SOURCE = [
    *ROOT.glob("*.py"),
    *(p for name in ("algorithms", "core", "ui") for p in (ROOT / name).rglob("*.py")),
]
TRANSLATING = runpy.run_path(str(ROOT / "scripts" / "untranslated"))


def offenders(pattern, folders=None):
    files = [
        path for path in SOURCE if folders is None or path.relative_to(ROOT).parts[0] in folders
    ]
    return [
        f"{path.name}: {found}"
        for path in files
        for found in re.findall(pattern, path.read_text(encoding="utf-8"), re.M)
    ]


def test_core_needs_no_qgis_and_algorithms_no_pyproj():
    assert offenders(r"^\s*(?:from|import) (?:qgis|PyQt)\S*", ["core"]) == []
    assert (
        offenders(
            r"^\s*(?:from|import) (?:pyproj|geopandas|pickle|multiprocessing)",
            ["core", "algorithms", "ui"],
        )
        == []
    )


def test_the_source_is_ready_for_qt_6():
    assert offenders(r"^\s*(?:from|import) PyQt[56]|\.exec_\(|resources_rc") == []
    # An enum's member comes after the name of the enum, as in Qt.TextFormat.PlainText.
    assert offenders(r"\b(?:Qt|Q[A-Z]\w+)\.[A-Z]\w+(?![\w.(])") == ["compat.py: QMetaType.Type"] * 2


def test_every_sentence_has_its_japanese_and_no_other_is_kept():
    assert set(TRANSLATING["translations"]()) == set(
        TRANSLATING["sentences"](TRANSLATING["source_paths"]())
    )


def test_translations_keep_their_places():
    def places(text):
        return {part[1:3] for part in string.Formatter().parse(text) if part[1]}

    assert [
        text
        for text, ja in TRANSLATING["translations"]().items()
        if not ja or places(text) != places(ja)
    ] == []


def test_a_wheel_holds_every_package_of_core():
    listed = set(re.findall(r'"netkrig\.(core[\w.]*)"', (ROOT / "pyproject.toml").read_text()))
    assert listed == {
        ".".join(path.parent.relative_to(ROOT).parts)
        for path in (ROOT / "core").rglob("__init__.py")
    }
