"""SaTScan's parameter file: its settings in today's names, and the files that it points to."""

from __future__ import annotations

import math
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import NamedTuple, TypeVar

from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.parsing.text import read_text
from .sources import PLAIN, TABLE_SUFFIXES, Source, is_column

Meaning = TypeVar("Meaning")

SETTING = re.compile(r"\s*([A-Za-z][\w-]*)\s*=(.*)")
YES = ("y", "yes", "1", "true")
NO = ("n", "no", "0", "false", "")
OLD_NAMES = {
    "IntervalUnits": "TimeAggregationUnits",
    "IntervalLength": "TimeAggregationLength",
    "SequentialScan": "IterativeScan",
    "SequentialScanMaxIterations": "IterativeScanMaxIterations",
    "SequentialScanMaxPValue": "IterativeScanMaxPValue",
    "DuczmalCompactnessCorrection": "NonCompactnessPenalty",
}
# Before version 7 a file had one size, and said which of these it meant: its name, and its switch.
OLD_SIZES = {
    0: ("MaxSpatialSizeInPopulationAtRisk", None),
    1: ("MaxSpatialSizeInDistanceFromCenter", "UseDistanceFromCenterOption"),
    2: ("MaxSpatialSizeInMaxCirclePopulationFile", "UseMaxCirclePopulationFileOption"),
}
# A data file is sought from the parameter file's folder, and from so many above it.
FOLDERS_ABOVE = 3


class Setting(NamedTuple):
    text: str
    line: str
    """As the file has it."""


@dataclass(frozen=True)
class Parameters:
    """The settings of a file, by their names in lower case: to SaTScan the case does not count."""

    path: Path
    settings: dict[str, Setting]
    repeated: Sequence[str] = ()
    """The lines that replace an earlier one of another value."""

    @classmethod
    def read(cls, path: Path) -> Parameters:
        settings = dict[str, Setting]()
        repeated = []
        for match in filter(None, map(SETTING.fullmatch, read_text(path).splitlines())):
            text = match[2].strip()
            setting = Setting(re.sub(r'^"(.*)"$', r"\1", text).strip(), f"{match[1]}={text}")
            if settings.get(match[1].lower(), setting).text != setting.text:
                repeated.append(setting.line)
            settings[match[1].lower()] = setting
        if "casefile" not in settings:
            raise NetKrigError(
                tr("File {name} is no SaTScan parameter file: it has no CaseFile.", name=path.name)
            )
        parameters = cls(path, settings, repeated)
        parameters._modernise()
        return parameters

    def get(self, name: str) -> str:
        """The text of a setting; empty if the file lacks it."""
        return self.settings.get(name.lower(), Setting("", "")).text

    def text(self, name: str) -> str:
        """Of a setting that must be there."""
        if not self.get(name):
            raise NetKrigError(
                tr("File {name} does not set {setting}.", name=self.path.name, setting=name)
            )
        return self.get(name)

    def number(self, name: str, default: float | None = None) -> float:
        """Without a default, the setting must be there. It may have a decimal comma."""
        if default is not None and not self.get(name):
            return default
        values = numbers(self.text(name).replace(",", "."))
        if not values or not math.isfinite(values[0]):
            raise self.misreading(name)
        return values[0]

    def is_on(self, name: str, *, default: bool = False) -> bool:
        return self.choice(name, {0: False, 1: True}, int(default))

    def choice(self, name: str, meanings: dict[int, Meaning], default: int | None = 0) -> Meaning:
        """What the setting's number means. One that is not among the meanings is refused."""
        number = self.number(name, default)
        if number not in meanings:
            raise self.refusal([name])
        return meanings[int(number)]

    def version(self) -> tuple[int, ...]:
        """The major and minor number of the SaTScan that wrote it; empty if it does not say."""
        return tuple(map(int, re.findall(r"\d{1,3}", self.get("Version"))[:2]))

    def find(self, name: str) -> Path | None:
        """The file that a setting names, although the path may be of another computer."""
        if not self.get(name):
            return None
        # Unlike Path.is_file, this raises nothing for a path that is denied or too long.
        return next(filter(os.path.isfile, _whereabouts(self.get(name), self.path.parent)), None)

    def file(self, name: str) -> Path:
        """As ``find``, for one that must be there."""
        written = self.text(name)
        if (path := self.find(name)) is None:
            raise NetKrigError(
                tr(
                    "File {name} sets {setting}={value}, and there is no such file. Put it beside "
                    "the parameter file.",
                    name=self.path.name,
                    setting=name,
                    value=written,
                )
            )
        return path

    def source(self, name: str, path: Path) -> Source:
        """What the import wizard saved for a setting's file, unless this one is of another type."""
        prefix = f"{name}-Source"
        if not any(key.startswith(prefix.lower()) for key in self.settings):
            return PLAIN
        is_table = self.choice(prefix + "Type", {0: False, 1: True, 2: True})
        if is_table != (path.suffix.lower() in TABLE_SUFFIXES):
            return PLAIN
        words = self.get(prefix + "FieldMap").split(",")
        columns = tuple(filter(None, (word.strip(' "') for word in words)))
        delimiter = self.get(prefix + "Delimiter")
        quote = self.get(prefix + "Grouper") or '"'
        skip = self.number(prefix + "Skip", 0)
        soundness = {
            "FieldMap": all(map(is_column, columns)),
            "Delimiter": len(delimiter) <= 1,
            "Grouper": len(quote) == 1 and quote != delimiter,
            "Skip": skip >= 0 and not skip % 1,
        }
        for part, is_sound in soundness.items():
            if not is_sound:
                raise self.misreading(prefix + part if self.get(prefix + part) else name)
        return Source(columns, delimiter, quote, int(skip) + self.is_on(prefix + "FirstRowHeader"))

    def lines(self, names: Iterable[str]) -> str:
        """These settings as the file has them."""
        return "; ".join(dict.fromkeys(self.settings[name.lower()].line for name in names))

    def refusal(self, names: list[str]) -> NetKrigError:
        return NetKrigError(
            tr(
                "File {name} has settings that NetKrig lacks, and that would change the answer: "
                "{settings}. Change them, or run this analysis in SaTScan.",
                name=self.path.name,
                settings=self.lines(names),
            )
        )

    def misreading(self, name: str) -> NetKrigError:
        return NetKrigError(
            tr(
                "In file {name}, {setting} cannot be read. Correct it, or save the file anew in "
                "SaTScan.",
                name=self.path.name,
                setting=self.lines([name]),
            )
        )

    def _modernise(self) -> None:
        """Add today's settings for those of older versions, where the file lacks them."""

        def derive(name: str, old: str, text: str | None = None) -> None:
            if self.get(old) and not self.get(name):
                origin = self.settings[old.lower()]
                self.settings[name.lower()] = origin._replace(text=text or origin.text)

        for old, name in OLD_NAMES.items():
            derive(name, old)
        if self.number("NumberOfEllipses", 0):
            derive("SpatialWindowShapeType", "NumberOfEllipses", "1")
        # The penalty was once a switch, for what is now the strong one.
        if self.get("NonCompactnessPenalty").lower() in ("y", "yes"):
            switch = self.settings["noncompactnesspenalty"]
            self.settings["noncompactnesspenalty"] = switch._replace(text="2")
        scanned = "MaxSpatialSizeInterpretation"
        reported = "MaxReportedSpatialSizeInterpretation"
        for old, meaning, suffix in (
            ("MaxGeographicSize", scanned, ""),
            ("MaxReportedGeoClusterSize", reported if self.get(reported) else scanned, "_Reported"),
        ):
            name, option = self.choice(meaning, OLD_SIZES)
            derive(name + suffix, old)
            if option and self.get(old):
                derive(option + suffix, meaning, "y")


def numbers(text: str) -> tuple[float, ...]:
    """Of a list with commas, where yes and no are 1 and 0. Empty if it holds anything else."""
    if text.lower() in YES + NO:
        return (float(text.lower() in YES),)
    try:
        return tuple(float(word) for word in text.split(","))
    except ValueError:
        return ()


def _whereabouts(written: str, folder: Path) -> Iterator[Path]:
    """As written; in the folder; then the longest end of the path that fits in or above it."""
    yield folder / written.replace("\\", "/")
    parts = PureWindowsPath(written).parts
    yield _below(folder, parts[-1:])
    above = list(folder.resolve().parents)[:FOLDERS_ABOVE]
    for start in range(len(parts) - 1):
        yield from (_below(root, parts[start:]) for root in (folder, *above))


def _below(folder: Path, names: Sequence[str]) -> Path:
    """The names may come from Windows or macOS, where their case and composition do not count."""

    def folded(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    for name in names:
        try:
            entries = sorted(entry.name for entry in folder.iterdir())
        except (OSError, ValueError):
            return Path()
        alike = [entry for entry in entries if folded(entry) == folded(name)]
        if not alike:
            return Path()
        folder = folder / (name if name in alike else alike[0])
    return folder
