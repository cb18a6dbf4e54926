"""The model file: a ZIP of one JSON tree and raw arrays. Reading it never runs code from it.

The tree holds dataclasses marked with ``@saved``. Their stored names and their fields are the
format: a field may be added with a default, and any other change needs a migration.
"""

from __future__ import annotations

import dataclasses
import hashlib
import importlib
import json
import math
import pkgutil
import zipfile
import zlib
from pathlib import Path
from typing import Any, Callable, TypeVar

import numpy as np

from .arrays import Array
from .errors import NetKrigError
from .language import tr
from .staging import Staging

FORMAT = "netkrig-model"
VERSION = 1
MAX_BYTES = 4 * 2**30
DTYPES = {"f": "<f8", "i": "<i8", "u": "<i8", "b": "|b1"}
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)

Class = TypeVar("Class", bound=type)
_classes: dict[str, type] = {}
_names: dict[type, str] = {}


def saved(name: str) -> Callable[[Class], Class]:
    """Let a dataclass of plain data and other saved classes into model files, under this name."""

    def register(cls: Class) -> Class:
        _classes[name] = cls
        _names[cls] = name
        return cls

    return register


@saved("saved_model")
@dataclasses.dataclass(frozen=True)
class SavedModel:
    kind: str
    """The group of tools that knows how to apply the model."""
    model: Any
    field: str
    """The name of what it predicts."""
    crs: str
    """The WKT of the metric CRS of its coordinates; empty if the data had none."""
    input_crs: str = ""
    """The WKT of the observations' own CRS, where that is another."""


class _Refusal(Exception):
    """The file is sound, but not one that this release can read."""


def save_model(path: Path, content: SavedModel) -> None:
    """Write the file in one step, so that a failure leaves any earlier one whole."""
    arrays: dict[str, bytes] = {}
    tree = json.dumps(_encode(content, arrays), ensure_ascii=False, allow_nan=False).encode()
    header = {"format": FORMAT, "version": VERSION, "sha256": _digest(tree)}
    members = {"header.json": json.dumps(header).encode(), "model.json": tree}
    members.update({f"arrays/{digest}": data for digest, data in arrays.items()})
    with Staging() as staging:
        with zipfile.ZipFile(staging.path_for(path), "w") as archive:
            for name, data in members.items():
                archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, 1)
        staging.commit()


def load_model(path: Path) -> SavedModel:
    if not path.is_file():
        raise NetKrigError(tr("There is no model file at {path}.", path=path))
    try:
        with zipfile.ZipFile(path) as archive:
            content = _decode(_read_tree(archive), archive)
        if isinstance(content, SavedModel):
            return content
    except _Refusal:
        raise NetKrigError(
            tr("{name} was saved by a newer NetKrig. Update the plugin to open it.", name=path.name)
        ) from None
    except DAMAGE:
        content = None
    raise NetKrigError(
        tr(
            "{name} is damaged, or is not a NetKrig model file. Use an intact copy, or fit and "
            "save the model again.",
            name=path.name,
        )
    )


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _member(archive: zipfile.ZipFile, name: str, digest: str | None = None) -> bytes:
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(name)
    data = archive.read(name)
    if digest is not None and _digest(data) != digest:
        raise ValueError(name)
    return data


def _read_tree(archive: zipfile.ZipFile) -> Any:
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise ValueError("too large")
    header = json.loads(_member(archive, "header.json"))
    if header["format"] != FORMAT or header["version"] < 1:
        raise ValueError("foreign")
    if header["version"] > VERSION:
        raise _Refusal
    return json.loads(_member(archive, "model.json", str(header["sha256"])))


def _encode(value: Any, arrays: dict[str, bytes]) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    if isinstance(value, np.ndarray):
        return _encode_array(value, arrays)
    if isinstance(value, (tuple, list)):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, dict):
        return {"map": {key: _encode(item, arrays) for key, item in value.items()}}
    fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
    return {"class": _names[type(value)], **_encode(fields, arrays)}


def _encode_array(array: Array, arrays: dict[str, bytes]) -> Any:
    if array.dtype.kind in "OU":
        return {"labels": array.tolist()}
    dtype = DTYPES[array.dtype.kind]
    data = array.astype(dtype).tobytes()
    digest = _digest(data)
    arrays[digest] = data
    return {"array": digest, "dtype": dtype, "shape": array.shape}


def _decode(node: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(node, list):
        return tuple(_decode(item, archive) for item in node)
    if not isinstance(node, dict):
        return node
    if "float" in node:
        return float(node["float"])
    if "labels" in node:
        return np.array(node["labels"], dtype=object)
    if "array" in node:
        data = _member(archive, f"arrays/{node['array']}", node["array"])
        dtype = DTYPES[np.dtype(node["dtype"]).kind]
        return np.frombuffer(data, dtype).reshape(node["shape"]).copy()
    fields = {key: _decode(item, archive) for key, item in node["map"].items()}
    return _build(node["class"], fields) if "class" in node else fields


def _build(name: str, fields: dict[str, Any]) -> Any:
    if name not in _classes:
        _import_core()
    cls = _classes.get(name)
    if cls is None or not fields.keys() <= {field.name for field in dataclasses.fields(cls)}:
        raise _Refusal
    return cls(**fields)


def _import_core() -> None:
    """Classes register when their module is imported, and a script may have imported few."""
    core = __name__.rsplit(".", 2)[0]
    for module in pkgutil.walk_packages([str(Path(__file__).parents[1])], f"{core}."):
        importlib.import_module(module.name)
