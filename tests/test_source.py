"""Rules that hold for the whole source."""

import ast
import re
import runpy
import string
from pathlib import Path

ROOT = Path(__file__).parent.parent
ROOMS = ("algorithms", "api", "core", "layers", "reports", "ui")
SOURCE = [ROOT / "plugin.py", *(path for room in ROOMS for path in (ROOT / room).rglob("*.py"))]
TRANSLATING = runpy.run_path(str(ROOT / "scripts" / "untranslated"))


def offenders(pattern):
    return [
        f"{path.name}: {found}"
        for path in SOURCE
        for found in re.findall(pattern, path.read_text(encoding="utf-8"), re.M)
    ]


def test_one_line_assigns_one_thing():
    def is_joined(node):
        return isinstance(node, ast.Assign) and all(
            isinstance(side, ast.Tuple) for side in (node.targets[0], node.value)
        )

    assert [
        f"{path.name}:{node.lineno}"
        for path in SOURCE
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if is_joined(node)
    ] == []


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
