"""The cases on data that come with R packages, which ``scripts/bench`` installs from Debian."""

import io
import shutil
import subprocess
from dataclasses import replace
from functools import partial

import pandas

from .case import Case, Split, by_role, samples

DEGREES = "EPSG:4326"


def r_table(package, name, columns):
    """``columns`` is R's expression for a data frame, given the package's data of this name."""
    script = (
        f'suppressMessages(library(sp)); data({name}, package="{package}"); '
        f"write.csv(na.omit({columns}), row.names=FALSE)"
    )
    if not shutil.which("Rscript"):
        raise FileNotFoundError("Rscript")
    done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    if done.returncode:
        raise FileNotFoundError(f"{name} of the R package {package}")
    return pandas.read_csv(io.StringIO(done.stdout))


def _case(title, source, columns, size, count=4, covariates=(), of="", **case):
    """From so many samples of this size. ``source`` is package::name, and ``columns`` are x, y and
    the value, which are sought in the object ``of``, or else in that of this name."""
    package, name = source.split("::")
    fields = [f"{k}={v}" for k, v in zip(("x", "y", "value"), columns.split(", "))]
    frame = f"with({of or name}, data.frame({', '.join([*fields, *covariates])}))"

    def splits():
        return samples(r_table(package, name, frame), size, count)

    return Case(title, splits, covariates=covariates, **case)


def _pm10():
    """Half of the stations that reported in the first 60 days of 2005 predict the others."""
    columns = """data.frame(
        x=coordinates(stations)[, 1], y=coordinates(stations)[, 2],
        time=rep(dates, each=70), value=c(air), role=c("fit", "new")
    )[rep(dates >= "2005-01-01" & dates < "2005-03-02", each=70), ]"""
    return by_role(r_table("spacetime", "air", " ".join(columns.split())))


def _partly_detected(title, source, columns, size, **case):
    """The lowest 40% of the known values are written as non-detects. The unseen ones are whole."""
    whole = _case(title, source, columns, size, **case)

    def splits():
        for known, unseen in whole.splits():
            limit = known["value"].quantile(0.4)
            is_low = known["value"] < limit
            written = known["value"].astype(str).mask(is_low, f"<{limit}")
            # The simple methods take half of the limit, as is usual.
            halved = known["value"].mask(is_low, limit / 2)
            yield Split(known.assign(value=halved, written=written), unseen)

    return replace(whole, splits=splits)


_reserved = partial(_case, is_reserved=True)

CASES = [
    # The automatic model was first developed on these.
    _case("Meuse zinc", "sp::meuse", "x, y, zinc", 90),
    _case("Meuse cadmium", "sp::meuse", "x, y, cadmium", 90),
    _case("Jura cobalt", "gstat::jura", "1e3*Xloc, 1e3*Yloc, Co", 150, of="jura.pred"),
    _case("Jura lead", "gstat::jura", "1e3*Xloc, 1e3*Yloc, Pb", 150, of="jura.pred"),
    _case("Walker Lake", "gstat::walker", "10*X, 10*Y, V", 250, of="as.data.frame(walker)"),
    _case("Oxford potassium", "gstat::oxford", "XCOORD, YCOORD, POT1", 75),
    _case("Coal ash", "gstat::coalash", "1e3*x, 1e3*y, coalash", 40, 6),
    _case(
        "Maunga Whau",
        "datasets::volcano",
        "10*c(row(v)), 10*c(col(v)), c(v)",
        120,
        of="list(v=volcano)",
    ),
    # And not on these.
    _case(
        "Summer rain",
        "fields::NorthAmericanRainfall",
        "longitude, latitude, precip",
        600,
        2,
        ("elevation",),
        crs=DEGREES,
    ),
    _reserved("Glacier", "fields::glacier", "1e3*loc[,1], 1e3*loc[,2], c(y)", 300, 2),
    _case(
        "Baltimore",
        "spData::baltimore",
        "100*X, 100*Y, PRICE",
        130,
        covariates=("SQFT", "AGE", "LOTSZ", "NBATH"),
        is_log=True,
    ),
    _reserved(
        "Boston",
        "spData::boston",
        "LON, LAT, CMEDV",
        300,
        2,
        ("RM", "LSTAT", "CRIM"),
        of="boston.c",
        crs=DEGREES,
        is_log=True,
    ),
    _case(
        "Turnout",
        "spData::elect80",
        "long, lat, pc_turnout",
        1200,
        1,
        of="as.data.frame(elect80)",
        crs=DEGREES,
    ),
    _reserved("Wheat", "spData::wheat", "lon, lat, yield", 200),
    _case(
        "Sacramento",
        "modeldata::Sacramento",
        "longitude, latitude, price",
        450,
        2,
        ("sqft", "baths", "type"),
        crs=DEGREES,
        is_log=True,
    ),
    _case(
        "Longleaf pines", "spatstat.data::longleaf", "x, y, marks", 300, 3, of="unclass(longleaf)"
    ),
    _reserved(
        "Barro Colorado",
        "spatstat.data::bei",
        "5*c(col(v)), 5*c(row(v)), c(v)",
        150,
        of="unclass(bei.extra$grad)",
    ),
    _case("Fiji quakes", "datasets::quakes", "(long+180)%%360-180, lat, depth", 200, crs=DEGREES),
    _reserved("North Sea PCB", "gstat::pcb", "x, y, PCB138", 100, crs="EPSG:32631"),
    _case(
        "Tree counts",
        "spatstat.data::bei",
        "20*c(row(n)), 20*c(col(n)), c(n)",
        250,
        2,
        of="list(n=table(cut(bei$x, 50), cut(bei$y, 25)))",
        thresholds=(0, 5),
    ),
    _case(
        "Infant deaths",
        "spData::nc.sids",
        "lon, lat, 1e3*SID74/BIR74",
        60,
        crs=DEGREES,
        thresholds=(0, 3),
    ),
    _reserved(
        "Burnt areas",
        "spatstat.data::clmfires",
        "1e3*x, 1e3*y, floor(marks$burnt.area)",
        300,
        2,
        of="unclass(clmfires)",
        thresholds=(0, 10),
    ),
    _partly_detected("Meuse lead, censored", "sp::meuse", "x, y, lead", 90),
    _partly_detected(
        "Jura nickel, censored",
        "gstat::jura",
        "1e3*Xloc, 1e3*Yloc, Ni",
        150,
        of="jura.pred",
        is_reserved=True,
    ),
    Case("German PM10", _pm10, DEGREES, "spacetimekrige", is_reserved=True),
]
