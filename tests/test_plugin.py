"""The ZIP as users install it, in empty profiles outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
METRES_PER_DEGREE = 111_319.49


@pytest.fixture
def archive(tmp_path):
    command = [sys.executable, ROOT / "scripts" / "package", tmp_path]
    return Path(subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip())


def outside(folder, **more):
    """An environment that knows nothing of the checkout."""
    homes = dict.fromkeys(["HOME", "XDG_RUNTIME_DIR", "QGIS_CUSTOM_CONFIG_PATH"], str(folder))
    threads = {"OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "")}
    return {"PATH": "/usr/bin:/bin", "LANG": "C.UTF-8", **homes, **threads, **more}


def qgis_process(folder, *arguments, **more):
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
    environment = outside(
        folder, QT_QPA_PLATFORM="offscreen", QGIS_PLUGINPATH=str(folder / "plugins"), **more
    )
    return subprocess.run(
        [program, *arguments],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=300,
    )


def install(archive, folder):
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder / "plugins")
    assert qgis_process(folder, "plugins", "enable", "netkrig").returncode == 0


def test_the_zip_holds_the_plugin_and_nothing_else(archive):
    with zipfile.ZipFile(archive) as files:
        names = files.namelist()
    assert {"netkrig/metadata.txt", "netkrig/LICENSE", "netkrig/__init__.py"} <= set(names)
    assert {name.split("/")[1] for name in names if name.count("/") > 1} == {
        "algorithms",
        "api",
        "core",
        "layers",
        "manual",
        "reports",
        "resources",
        "ui",
    }
    assert {Path(name).suffix for name in names} <= {
        "",
        ".py",
        ".txt",
        ".md",
        ".svg",
        ".json",
        ".model3",
        ".html",
        ".png",
    }
    assert archive.stat().st_size < 25e6


def test_the_manual_in_the_zip_has_no_markdown_left_and_no_dead_link(archive, tmp_path):
    with zipfile.ZipFile(archive) as files:
        files.extractall(tmp_path)
    pages = list((tmp_path / "netkrig" / "manual").glob("*.html"))
    assert len(pages) == len(list((ROOT / "docs").glob("*.md"))) + 1
    for page in pages:
        html = page.read_text(encoding="utf-8")
        prose = re.sub(r"<code>.*?</code>", "", html, flags=re.S)
        assert not re.findall(r"`|\]\(|\*\*|\|--|^#+ |^- |^\|.*\|$", prose, re.M), page.name
        for target in re.findall(r'(?:href|src)="([^"#]+)', html):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_zip_runs_tokyo_under_qgis_process(archive, tmp_path, shared_data):
    install(archive, tmp_path)
    rail = f"{shared_data('tokyo_rail')}/tokyo_rail.gpkg|layername="
    sites = f"{shared_data('tokyo_landprice')}/tokyo_landprice.gpkg|layername=sites_2025"
    done = qgis_process(
        tmp_path,
        *("run", "netkrig:krige", "--json", "--", "FIELD=price", "TRANSFORM=1"),
        f"INPUT={sites}|subset=land_use = 'residential' AND station_dist_m < 4000",
        *(f"NETWORK={rail}rail_lines", f"STATIONS={rail}stations"),
        f"HUBS={rail}stations|subset=station = '東京'",
        *("HOLD_OUT=false", "PIXEL_SIZE=1000", "OUTPUT=price.tif", "REPORT=report.html"),
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert json.loads(done.stdout)["results"]["RMSE"] <= 0.171
    assert "1,613 observations" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "price.tif").stat().st_size > 10_000


def test_without_scipy_the_plugin_loads_and_names_the_package(archive, tmp_path):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "scipy.py").write_text("raise ModuleNotFoundError('gone', name='scipy')")
    install(archive, tmp_path)
    done = qgis_process(tmp_path, "run", "netkrig:krige", PYTHONPATH=str(tmp_path / "broken"))
    assert "needs the Python package scipy" in done.stdout + done.stderr


def write_official_prices(path):
    """A simulated L01 file of 2025 in JGD2011. Return the prices, which rise by 3% a year."""
    import geopandas
    import numpy as np

    east, north = np.random.default_rng(0).uniform(0, 1, (2, 30))
    prices = np.round(300_000 * np.exp(np.sin(3 * east) + north), -2)
    columns = {f"L01_{number:03}": ["000"] * 30 for number in range(1, 147)}
    columns.update(L01_003=[f"{site:03}" for site in range(30)], L01_007=2025, L01_008=prices)
    for age in range(5):
        columns[f"L01_{104 - age:03}"] = np.round(prices / 1.03**age, -2)
    points = geopandas.points_from_xy(139.6 + east / 10, 35.6 + north / 10)
    geopandas.GeoDataFrame(columns, geometry=points, crs=6668).to_file(path)
    return prices


def walk_the_desktop(tmp_path, language):
    """What was seen. The English walk ends after the sample, unless it is the tour."""
    if not shutil.which("xvfb-run"):
        pytest.skip("Xvfb is not installed")
    program = shutil.which("qgis.bin") or shutil.which("qgis")
    options = ["--nologo", "--noversioncheck", "--lang", language, "--profiles-path", tmp_path]
    settings = tmp_path / "profiles" / "default" / "QGIS"
    settings.mkdir(parents=True)
    # QGIS asks the internet for news, plugins and fonts unless told not to.
    (settings / "QGIS3.ini").write_text(
        "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"
        "[app]\nnews-feed\\items\\httpsfeedqgisorg\\disabled=true\n"
        "plugin_installer\\checkOnStart=false\n"
        "[plugin-manager]\nautomatically-check-for-updates=false\n"
        "[qgis]\ncheckVersion=false\n"
        "[fonts]\ndownloadMissingFonts=false\n"
    )
    script = ["--code", Path(__file__).with_name("desktop_script.py")]
    environment = outside(
        tmp_path,
        NETKRIG_TEST_FOLDER=str(tmp_path),
        NETKRIG_TESTS=str(Path(__file__).parent),
        NETKRIG_WHOLE_WALK="1" if language == "ja" else "",
        NETKRIG_TOUR=os.environ.get("NETKRIG_TOUR", ""),
    )
    command = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", "timeout", "600", program]
    done = subprocess.run(
        [*command, *options, *script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert (tmp_path / "seen.json").exists(), done.stderr.decode()
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    assert done.returncode == 0, done.stderr.decode()
    seen["logs"].append(done.stderr.decode(errors="replace"))
    return seen


def faults_in(logs):
    """Python's errors, and failures of a style in either language."""
    styled = 'Layer "{layer}" is complete, but could not be styled: {cause}'
    catalogues = (ROOT / "resources" / "i18n" / "ja").glob("*.json")
    japanese = {k: v for path in catalogues for k, v in json.loads(path.read_bytes()).items()}
    signs = [max(re.split(r"{\w+}", text), key=len) for text in (styled, japanese[styled])]
    pattern = "|".join([r"Traceback \(most recent", r"\b[A-Z]\w+Error: ", *map(re.escape, signs)])
    return [log for log in logs if re.search(pattern, log)]


def test_desktop_qgis_installs_runs_unloads_and_reloads_it(archive, tmp_path):
    prices = write_official_prices(tmp_path / "L01.shp")
    seen = walk_the_desktop(tmp_path, "ja")
    assert faults_in(seen["logs"]) == []
    assert seen["chain"]["krige"] == pytest.approx(prices[:3], rel=0.05)
    assert seen["chain"]["forecast"] == pytest.approx(1.03 * prices[:3], rel=0.05)
    assert seen["chain"]["west"] == pytest.approx(139.6 * METRES_PER_DEGREE, abs=500)
    for before, after in seen["reopened"]:
        assert after == before
        assert all(is_valid and kind for _, is_valid, _, kind, *_ in after)
    assert seen["reinstalled"].pop("left_open") == []
    assert seen["reinstalled"] == dict.fromkeys(
        ["cancelled", "keeps_others", "keeps_the_model", "runs_again"], True
    )
    assert seen["path"].startswith(str(tmp_path))
    assert all(seen[step] for step in ("installed", "in_background", "unloaded", "loaded_again"))
    assert seen["studio"] == dict.fromkeys(
        ["cancels", "fits", "forgets", "responds", "selects", "spreads", "saves"], True
    )
    assert len(seen["tools"]) > 25
    assert seen["chosen_fields"] == []
    assert seen["batch"] == ["batch-price.tif", "batch-road_width.tif"]
    assert list(seen["examples"].values()) == [[], [], []]
    assert [len(frame) for frame in seen["frames"]] == [1, 1, 1]
    assert all(str(2026 + n) in frame[0] for n, frame in enumerate(seen["frames"]))
    assert seen["hides_clusters"] == [False, False]
    assert all(path.endswith(".html") and Path(path).exists() for path in seen["help"].values())
    assert seen["help"]["networkkrige"].endswith("roads-and-rivers.html")
    assert not any(title.isascii() for title in [*seen["tools"].values(), *seen["steps"]])
    assert ["price の予測値", True] in seen["layers"]


def test_desktop_qgis_tries_the_sample_in_english(archive, tmp_path):
    write_official_prices(tmp_path / "L01.shp")
    seen = walk_the_desktop(tmp_path, "en")
    assert faults_in(seen["logs"]) == []
    assert seen["group"] == "price: Krige (map with uncertainty)"
    assert seen["layers"] == [
        ["Validation residuals of ln(price)", False],
        ["Station cells", False],
        ["Predicted price", True],
        ["Standard error of ln(price)", False],
    ]
    told = ["Reading the input…", "Drawing the map…", "The network helped."]
    assert sorted(told, key=seen["log"].index) == told


MAIN_JOB = """
import geopandas, numpy, sys
from netkrig import api
x, y = numpy.random.default_rng(0).uniform(0, 5000, (2, 80))
points = geopandas.points_from_xy
at = lambda x, y, **more: geopandas.GeoDataFrame(more, geometry=points(x, y), crs=6677)
line = geopandas.GeoSeries.from_wkt(["LINESTRING(0 2500, 5000 2500)"], crs=6677)
network = api.Network(line, at([0, 2500, 5000], [2500] * 3))
model = api.Kriging().fit(at(x, y, z=numpy.sin(x / 900)), "z", network, report=True)
print(api.__file__, "qgis" in sys.modules, model.predict(at([1414], [900]))["pred"][0])
"""


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*.py")}


def test_the_main_job_runs_after_pip_install(tmp_path):
    """From the wheel that pip builds of the repository."""
    pip = [sys.executable, "-m", "pip", "--quiet"]
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    source = f"git+file://{ROOT.resolve()}"
    subprocess.run([*pip, "wheel", *offline, "--wheel-dir", tmp_path, source], check=True)
    into = ["--no-compile", "--target", tmp_path / "site"]
    subprocess.run([*pip, "install", *offline, *into, *tmp_path.glob("*.whl")], check=True)
    installed = tmp_path / "site" / "netkrig"
    for room in ("api", "core", "reports"):
        assert files_in(installed / room) == files_in(ROOT / room)
    environment = outside(tmp_path, PYTHONPATH=str(tmp_path / "site"))
    done = subprocess.run(
        ["/usr/bin/python3", "-c", MAIN_JOB],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    path, has_qgis, value = done.stdout.split()
    assert (path.startswith(str(tmp_path)), has_qgis) == (True, "False")
    assert float(value) == pytest.approx(1, abs=0.1)
