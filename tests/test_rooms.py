"""Which module may import which."""

import ast
import importlib.util
import re
import sys
from pathlib import Path

import networkx
import pytest

ROOT = Path(__file__).parent.parent
# From the bottom up. A room imports only itself and those on earlier floors.
FLOORS = [
    ["core.base"],
    ["core.network", "core.tables"],
    ["core.covariance"],
    ["core.engine"],
    ["core.models", "core.scan", "core.sample"],
    ["core.methods"],
    ["reports"],
    ["layers", "api"],
    ["algorithms"],
    ["ui"],
    ["plugin"],
]
FLOOR = {room: floor for floor, rooms in enumerate(FLOORS) for room in rooms}
# The rooms in which alone each outside package may be imported.
CONFINED = {
    "qgis": {"layers", "algorithms", "ui", "plugin"},
    "osgeo": {"layers"},
    "matplotlib": {"reports", "ui"},
    "pyproj": {"api"},
    "geopandas": {"api"},
    "pickle": set(),
    "multiprocessing": set(),
}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


FOLDERS = {room.split(".")[0] for room in FLOOR} - {"plugin"}
PATHS = [ROOT / "plugin.py", *(path for name in FOLDERS for path in (ROOT / name).rglob("*.py"))]
MODULES = {module_name(path): path for path in PATHS}


def imports_of(module):
    """Ours by their names within the plugin, and outside ones with ``:`` before them."""
    package = ".".join(["netkrig", *MODULES[module].relative_to(ROOT).parts[:-1]])
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (f":{alias.name.split('.')[0]}" for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield f":{node.module.split('.')[0]}"
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                whole = f"{base}.{alias.name}".removeprefix("netkrig.")
                yield whole if whole in MODULES else base.removeprefix("netkrig.")


EDGES = {(module, other) for module in MODULES for other in imports_of(module)}
INNER = {(module, other) for module, other in EDGES if not other.startswith(":")}


def room_of(module):
    return next(room for room in FLOOR if f"{module}.".startswith(f"{room}."))


def test_no_room_imports_upwards():
    assert len(INNER) > 500
    assert [
        (module, other)
        for module, other in INNER
        if room_of(module) != room_of(other) and FLOOR[room_of(other)] >= FLOOR[room_of(module)]
    ] == []


def test_no_tool_group_imports_a_sibling():
    def group(module):
        return ".".join(module.split(".")[:2])

    assert [
        (module, other)
        for module, other in INNER
        if room_of(module) == room_of(other) == "algorithms"
        and group(other) not in (group(module), "algorithms.forms", "algorithms.examples")
    ] == []


def test_there_is_no_circle():
    assert list(networkx.simple_cycles(networkx.DiGraph(list(INNER)))) == []


def test_the_doors_reach_models_only_through_the_methods():
    computing = {"core.engine", "core.models", "core.scan", "core.network"}
    assert [
        (module, other)
        for module, other in INNER
        if room_of(module) in ("algorithms", "api") and room_of(other) in computing
    ] == []


@pytest.mark.parametrize("package", CONFINED)
def test_an_outside_package_stays_in_its_rooms(package):
    assert {room_of(module) for module, other in EDGES if other == f":{package}"} <= CONFINED[
        package
    ]


def test_the_wheel_declares_all_that_its_rooms_import():
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8").split("[tool.")[0]
    declared = set(re.findall(r'"([a-z]+)[">]', project))
    in_wheel = {
        other[1:]
        for module, other in EDGES - INNER
        if FLOOR[room_of(module)] < FLOOR["layers"] or room_of(module) == "api"
    }
    assert in_wheel - sys.stdlib_module_names - declared == set()


@pytest.mark.parametrize(
    ("package", "shunned"),
    [
        ("core.models.kriging", "core.models.spacetime"),
        ("core.models.spacetime", "core.models.kriging"),
        ("core.methods.inputs", "core.models.kriging.fitting"),
        ("core.methods.inputs", "core.methods.pipeline"),
    ],
)
def test_what_need_not_know_each_other_does_not(package, shunned):
    assert [
        (module, other)
        for module, other in INNER
        if module.startswith(package) and other.startswith(shunned)
    ] == []


def test_the_tools_fit_only_through_the_pipeline():
    doors = [module for module in MODULES if module.startswith(("core.methods", "ui"))]
    calls = re.compile(r"fit_covariance\(|Assessment\.of\(")
    assert [each for each in doors if calls.search(MODULES[each].read_text(encoding="utf-8"))] == [
        "core.methods.pipeline"
    ]
