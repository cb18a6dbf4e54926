"""One call of a method: keywords become its settings, and its outputs become frames."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..core.base.language import tr
from ..core.base.options import Option, choices_rule
from ..core.base.progress import Progress
from ..core.base.staging import Staging, require_writable
from ..core.base.storage import SavedModel, save_model
from ..core.methods.method import Method
from ..core.tables import options as tables
from ..core.tables.claims import Claims, file_stores
from ..core.tables.workspace import Workspace
from .crs import ProjCrs
from .rasters import Raster, RasterSurface
from .reading import FrameTable, as_frame, with_direction
from .writing import converted

PACKAGE = __name__.partition(".")[0]
# These two outputs are files: True gives the text or the model, and a path writes it there too.
FILES = ("report", "output_model")


class Outcome(NamedTuple):
    """What one call gave."""

    values: dict[str, Any]
    """Each figure and each output by name; ``None`` for an output that was not made."""
    warnings: list[str]
    notes: list[str]
    details: Any
    """The method's own result."""


def call(method: Method[Any, Any], keywords: Mapping[str, Any]) -> Outcome:
    """Run the method with these settings."""
    notes: list[str] = []
    workspace = Workspace(Progress(info=notes.append, warn=warn), ProjCrs())
    options = method.settings.options()
    if "direction_field" in options:
        keywords = with_direction(keywords, _usual_crs(keywords))
    outputs = {name: each for name, each in options.items() if isinstance(each, tables.Output)}
    values = {
        name: _value(options.get(name), value, keywords, workspace)
        for name, value in keywords.items()
    }
    values.update({name: _is_wanted(option, keywords) for name, option in outputs.items()})
    paths = _checked_paths(options, keywords)
    found: dict[str, Any] = dict.fromkeys([*method.figures(), *outputs])
    with method.running(method.settings(**values), workspace) as result:
        found.update(result.figures)
        for name, output in result.outputs.items():
            if values[name]:
                found[name] = converted(output, workspace.frame)
        if values.get("report"):
            # Imported here so that scripts without a report never load matplotlib.
            from ..reports.catalogue import report_page

            found["report"] = report_page(result, workspace)
    write_files({path: found[name] for name, path in paths.items()})
    return Outcome(found, workspace.warnings, notes, result)


def write_files(contents: Mapping[Path, str | SavedModel]) -> None:
    """Pages and models: all of them, or none."""
    with Staging() as staging:
        for path, content in contents.items():
            if isinstance(content, str):
                staging.path_for(path).write_bytes(content.encode(errors="replace"))
            else:
                save_model(staging.path_for(path), content)
        staging.commit()


def _checked_paths(options: Mapping[str, Option], keywords: Mapping[str, Any]) -> dict[str, Path]:
    """The files to write. One that cannot be written, or is also read, is refused."""
    given = {name: Path(keywords[name]) for name in options if _is_path(keywords.get(name))}
    claims = Claims()
    for name, path in given.items():
        option = options[name]
        if isinstance(option, tables.File):
            claims.read_file(option, path)
    paths = {name: given[name] for name in FILES if name in given}
    for name, path in paths.items():
        claims.write(options[name], file_stores(path), path)
        require_writable(path, name)
    return paths


def _is_path(value: Any) -> bool:
    return isinstance(value, (str, os.PathLike))


def _is_wanted(option: tables.Output, keywords: Mapping[str, Any]) -> bool:
    asked = keywords.get(option.name)
    if asked is None:
        return _is_usual(option, keywords)
    if option.name in FILES and _is_path(asked):
        return True
    if asked not in (True, False):
        raise option.refusal(asked, choices_rule(["True", "False"]))
    return bool(asked)


def _is_usual(option: tables.Output, keywords: Mapping[str, Any]) -> bool:
    """The layers that a dialog asks for at first, and the model; the map if its grid is given."""
    if isinstance(option, tables.MapOutput):
        has_grid = any(keywords.get(name) is not None for name in ("pixel_size", "extent", "mask"))
        return option.usual and has_grid
    return option.name == "output_model" or (option.usual and option.name != "report")


def _value(
    option: Option | None, value: Any, keywords: Mapping[str, Any], workspace: Workspace
) -> Any:
    """What only the API can turn into a method's terms. The settings check the rest."""
    if value is None:
        return None
    if isinstance(option, tables.Layer):
        frame = as_frame(value, _usual_crs(keywords))
        if frame is None:
            raise option.refusal(value, tr("Give a GeoDataFrame, a DataFrame or a networkx graph."))
        return FrameTable(frame, option.name, workspace)
    if isinstance(option, tables.Surfaces):
        if not isinstance(value, Mapping) or not all(isinstance(v, Raster) for v in value.values()):
            raise option.refusal(value, tr("Give a dictionary with a Raster for each name."))
        return [RasterSurface(raster, name, workspace) for name, raster in value.items()]
    if isinstance(option, tables.ReferenceSystem):
        return ProjCrs.of(value)
    if isinstance(option, tables.Point):
        return _spot(option, value)
    if isinstance(option, tables.ModelFile):
        return getattr(value, "saved", value)
    return value


def _spot(option: tables.Point, value: Any) -> Any:
    """A frame, a series or a shape stands for its box, or for its one point."""
    box = getattr(value, "total_bounds", getattr(value, "bounds", None))
    if box is None:
        return value
    is_point = not isinstance(option, tables.Extent) and tuple(box[:2]) == tuple(box[2:])
    return tables.Spot(box[:2] if is_point else box, ProjCrs.of(getattr(value, "crs", None)))


def _usual_crs(keywords: Mapping[str, Any]) -> Any:
    """That of the stations, or else of the first frame that has one."""
    frames = [keywords.get("stations"), *keywords.values()]
    return next(filter(None, (getattr(frame, "crs", None) for frame in frames)), None)


def warn(text: str) -> None:
    """From the caller's own line, so that Python shows it again for another call."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and _is_ours(frame.f_globals.get("__name__", "")):
        frame = frame.f_back
        level += 1
    warnings.warn(text, stacklevel=level)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] in (PACKAGE, "contextlib")
