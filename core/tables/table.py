"""Reading a table into arrays: the one place where users' data enter.

Every array has one row for each feature, in the same order. What is missing is NaN or ``None``.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError, TooFewRows
from ..base.language import tr
from ..base.memory import KEPT
from ..base.parsing.labels import is_missing, to_labels
from ..base.parsing.numbers import decimal_mark, holds_numbers, parse_numbers
from ..base.parsing.times import Times, parse_times
from .definition import Definition
from .frame import Crs, Frame, looks_like_degrees
from .workspace import Workspace

MAX_FEATURES = 5_000_000
# What is read from a row of a DataFrame, and a value in a new one.
FRAME_ROW_BYTES = 100
FRAME_CELL_BYTES = 8
POINTS, LINES, POLYGONS = range(3)
# What Shift_JIS turns into when it is read as UTF-8 or as Latin-1.
GARBLED = re.compile("[\ufffd\x80-\x9f]")


class Table:
    """A subclass hands over raw values and geometries. All parsing and checking happens here."""

    def __init__(self, name: str, crs: Crs, field_names: list[str], workspace: Workspace) -> None:
        self.name = name
        self.crs = crs
        self.field_names = field_names
        self.workspace = workspace
        self.filter = ""
        """The expression that chose these features of a layer, if any."""
        self.announced_skips: dict[str | None, Array] = {}
        """The rows whose loss a warning has explained, by field; by ``None`` for their place."""
        self.losses: dict[str | None, int] = {}
        """How many rows each field has cost; by ``None``, how many had no place."""
        if any(GARBLED.search(field) for field in field_names):
            self._warn_of_encoding()

    # What a subclass gives.

    @property
    def dimension(self) -> int | None:
        """``POINTS``, ``LINES`` or ``POLYGONS``; ``None`` for a table without geometry."""
        raise NotImplementedError

    def _announced_count(self) -> int:
        """The number of features as far as it is known without reading them."""
        raise NotImplementedError

    def _read_count(self) -> int:
        raise NotImplementedError

    def _read_values(self, position: int) -> list[Any]:
        """The plain Python values of the field at this position, with ``None`` for NULL."""
        raise NotImplementedError

    def _read_anchors(self) -> Array:
        """(n, 2): each feature's first vertex, in the table's own CRS."""
        raise NotImplementedError

    def _read_centroids(self, frame: Frame) -> Array:
        raise NotImplementedError

    def _read_lines(self, frame: Frame) -> Iterator[tuple[int, Array]]:
        """The row and the vertices of each line part."""
        raise NotImplementedError

    def _read_shapes(self, frame: Frame, rows: Array) -> list[Any]:
        raise NotImplementedError

    def bytes_to_read(self, rows: int) -> float:
        """The memory that reading so many features takes. A frame itself is there already."""
        return rows * FRAME_ROW_BYTES

    def bytes_to_write(self, rows: int, added: int, *, is_held: bool) -> float:
        """The same for a copy with more fields, which is held or else filed."""
        return rows * FRAME_CELL_BYTES * (len(self.field_names) + 2 * added + 2)

    # Size and fields.

    def __len__(self) -> int:
        return self._count

    @property
    def expected_count(self) -> int:
        """The number of features, without reading them; 0 where the source cannot tell."""
        return max(self._announced_count(), 0)

    @property
    def holder(self) -> Table:
        """The table that holds the features, where this one only gives them their places."""
        return getattr(self, "plain", self)

    def claim_memory(self) -> None:
        """Refuse a table that does not fit beside the rest of the job."""
        count = self.expected_count
        advice = tr(
            'Most is for the {count:,} features and {fields:,} fields of layer "{layer}". Select '
            "fewer features, or save them as a GeoPackage with only the fields that you need.",
            count=count,
            fields=len(self.field_names),
            layer=self.name,
        )
        size = self.holder.bytes_to_read(count)
        self.workspace.memory.claim(KEPT, id(self.holder), size, advice)

    def refuse_above(self, limit: int) -> None:
        """Refuse a table that is too large, before it is read."""
        count = self._announced_count()
        if count > limit:
            raise NetKrigError(
                tr(
                    'Layer "{layer}" has {count:,} features, and this tool takes at most '
                    "{limit:,}. Select or filter fewer.",
                    layer=self.name,
                    count=count,
                    limit=limit,
                )
            )

    def position_of(self, field: str) -> int:
        """−1 if there is no such field. Case counts only between names that differ in it alone."""
        if field in self.field_names:
            return self.field_names.index(field)
        lowered = [name.lower() for name in self.field_names]
        return lowered.index(field.lower()) if field.lower() in lowered else -1

    def has(self, field: str) -> bool:
        return self.position_of(field) >= 0

    def leading_fields(self, count: int) -> list[str]:
        """The first so many fields but for a GeoPackage's key, and empty names for any lacking."""
        names = [name for name in self.field_names if name != "fid"]
        return (names + [""] * count)[:count]

    # Values.

    def values(self, field: str) -> list[Any]:
        """A field's plain Python values."""
        if len(self) and not self.has(field):
            raise NetKrigError(
                tr(
                    'Layer "{layer}" has no field "{field}". Its fields are: {fields}.',
                    layer=self.name,
                    field=field,
                    fields=", ".join(self.field_names),
                )
            )
        return self._read_values(self.position_of(field))

    def numbers(self, field: str, counted: str = "") -> Array:
        """Floats, also from text; infinite is missing. ``counted`` is as for ``parse_numbers``."""
        return self.parsed(field, self.values(field), counted)

    def parsed(self, field: str, values: list[Any], counted: str = "") -> Array:
        """The same of values that were taken from a field."""
        warn = partial(self.warn_about, field)
        with self.blame(field):
            return parse_numbers(values, warn, counted=counted, usual_mark=lambda: self._mark)

    def labels(self, field: str) -> Array:
        """Names or categories: an object array of trimmed text."""
        labels = to_labels(self.values(field))
        if any(label and GARBLED.search(label) for label in set(labels)):
            self._warn_of_encoding()
        return labels

    def ids(self, field: str) -> Array:
        """What names each feature in an output: the field, or else the row number from 1."""
        if not field:
            return np.arange(len(self)) + 1
        values = self.values(field)
        return np.array(values) if all(type(v) is int for v in values) else self.labels(field)

    def covariate(self, field: str, typical: float | str | None = None) -> Array:
        """Floats or categories: of the same kind as a typical value, or else as the field looks."""
        is_numeric = (
            holds_numbers(self.values(field)) if typical is None else not isinstance(typical, str)
        )
        return self.numbers(field) if is_numeric else self.labels(field)

    def times(self, field: str, form: str = "automatic") -> Times:
        """In one of ``time_forms.FORMS``. How they were read is noted, or warned of if in doubt."""
        values = self.values(field)
        with self.blame(field):
            times = parse_times(values, form)
        say = self.workspace.note if times.is_sure else self.workspace.warn
        say(self.about(field, times.account()))
        return times

    def times_like(self, field: str, form: str) -> Times:
        """In the form of the column that they go with, unless they are written otherwise."""
        try:
            return self.times(field, form)
        except NetKrigError:
            return self.times(field)

    # Geometry, in the metres of the workspace's frame.

    def points(self) -> Array:
        """(n, 2): one place for each feature, which is the point itself or else the centroid."""
        return self._read_centroids(self._frame)

    def is_at_zero(self) -> Array:
        """Whether each feature has both coordinates zero, as when its address was not found."""
        return (self._anchors == 0).all(axis=1)

    def lines(self) -> tuple[list[Array], Array]:
        """The (k, 2) vertices of every line part, and the row that each part belongs to."""
        parts = list(self._read_lines(self._frame))
        return [xy for _, xy in parts], np.array([row for row, _ in parts], dtype=np.intp)

    def shapes(self, rows: Array | None = None) -> list[Any]:
        """Valid shapely geometries, of all features or of some; empty ones for none."""
        return self._read_shapes(self._frame, np.arange(len(self)) if rows is None else rows)

    # Saying what is wrong.

    def usable(self, places: Array | None, columns: Mapping[str, Array] | None = None) -> Array:
        """The rows that have a place and every column. The others are counted in a warning.

        If the columns leave none, the table is refused.
        """
        kept = np.ones(len(self), dtype=bool) if places is None else np.isfinite(places).all(axis=1)
        self.losses[None] = int((~kept).sum())
        if count := self._unannounced(None, ~kept):
            self.workspace.warn(
                tr(
                    'Layer "{layer}": {count:,} features without a usable geometry were skipped.',
                    layer=self.name,
                    count=count,
                )
            )
        for field, column in (columns or {}).items():
            lost = kept & is_missing(column)
            kept &= ~lost
            self.losses[field] = int(lost.sum())
            if count := self._unannounced(field, lost):
                text = tr(
                    "{count:,} features with an empty or infinite value were skipped.", count=count
                )
                self.warn_about(field, text)
        if columns and not kept.any():
            text = tr('Layer "{layer}" has no complete row.', layer=self.name)
            raise NetKrigError(self._with_losses(text))
        return np.flatnonzero(kept)

    def _unannounced(self, field: str | None, is_lost: Array) -> int:
        return len(np.setdiff1d(np.flatnonzero(is_lost), self.announced_skips.get(field, [])))

    def refusal(self, field: str, text: str) -> NetKrigError:
        """An error that begins with the names of the table and the field."""
        return NetKrigError(self.about(field, text))

    @contextmanager
    def blame(self, field: str) -> Iterator[None]:
        """Put those names before any refusal raised inside, unless skipped rows are its cause."""
        try:
            yield
        except NetKrigError as error:
            if isinstance(error, TooFewRows) and any(self.losses.values()):
                raise NetKrigError(self._with_losses(self.about_layer(str(error)))) from None
            raise self.refusal(field, str(error)) from None

    def _with_losses(self, text: str) -> str:
        """Followed by what cost rows, the dearest first."""
        causes = [
            tr("a usable geometry in {count:,}", count=count)
            if field is None
            else tr('a value of "{field}" in {count:,}', field=field, count=count)
            for field, count in sorted(self.losses.items(), key=lambda loss: -loss[1])
            if count
        ]
        return tr(
            "{text} Among its {total:,} features it lacks {causes}. Fill those in, or choose other "
            "fields.",
            text=text,
            total=len(self),
            causes="; ".join(causes),
        )

    def about_layer(self, text: str) -> str:
        """The text, after the layer's name."""
        return tr('Layer "{layer}": {text}', layer=self.name, text=text)

    def about(self, field: str, text: str) -> str:
        """The text, after the names of the layer and the field."""
        return tr(
            'Layer "{layer}", field "{field}": {text}', layer=self.name, field=field, text=text
        )

    def warn_about(self, field: str, text: str) -> None:
        self.workspace.warn(self.about(field, text))

    def _warn_of_encoding(self) -> None:
        self.workspace.warn(
            tr(
                'Text in layer "{layer}" looks garbled. Set its encoding under Layer Properties, '
                "Source: often Shift_JIS for Japanese, and windows-1252 for Western languages.",
                layer=self.name,
            )
        )

    @cached_property
    def _mark(self) -> str:
        return decimal_mark(self._read_values(n)[:1000] for n in range(len(self.field_names)))

    @cached_property
    def _count(self) -> int:
        self.refuse_above(MAX_FEATURES)
        self.claim_memory()
        count = self._read_count()
        if not count:
            raise NetKrigError(
                tr(
                    'Layer "{layer}" has no features. Check its filter and selection, and any '
                    "connection to a database.",
                    layer=self.name,
                )
            )
        return count

    @cached_property
    def _anchors(self) -> Array:
        if len(self) and self.dimension is None:
            raise NetKrigError(
                tr(
                    'Layer "{layer}" is a table without geometry. If it has coordinates, name '
                    "their columns lon and lat, or x and y. For the main input you can also choose "
                    "them among the advanced parameters (X_FIELD, Y_FIELD).",
                    layer=self.name,
                )
            )
        return self._read_anchors()

    @cached_property
    def _frame(self) -> Frame:
        return self._settle_frame(self._anchors, self.crs)

    def _settle_frame(self, xy: Array, crs: Crs) -> Frame:
        """The workspace's frame, which the first table to be read decides."""
        with self._blame_crs():
            unit_size = Definition.of(crs.wkt).unit_size
        self._check_crs(xy * unit_size, crs)
        with self._blame_crs():
            frame = self.workspace.frame_for(xy, crs)
            # Where there is no way into the frame, it shows here.
            frame.project(xy[:1], crs)
        if crs.is_known != frame.crs.is_known:
            # Bare numbers can stand beside another table's only if those are metres as they are.
            known = Frame.around(xy, crs) if crs.is_known else frame
            if known.is_reprojected:
                raise NetKrigError(
                    tr(
                        'Layer "{layer}" cannot be placed beside the other layers, because only '
                        "some of them have a CRS. Give every layer its CRS.",
                        layer=self.name,
                    )
                )
        return frame

    @contextmanager
    def _blame_crs(self) -> Iterator[None]:
        try:
            yield
        except NetKrigError as error:
            raise NetKrigError(self.about_layer(str(error))) from None

    def _check_crs(self, xy: Array, crs: Crs) -> None:
        finite = xy[np.isfinite(xy).all(axis=1)]
        if not len(finite):
            raise NetKrigError(tr('No feature of layer "{layer}" has a place.', layer=self.name))
        if not crs.is_known and looks_like_degrees(xy):
            raise NetKrigError(
                tr(
                    'Layer "{layer}" has no CRS and its coordinates look like degrees. Give its '
                    'CRS: in QGIS with "Assign projection", in Python with set_crs.',
                    layer=self.name,
                )
            )
        if not crs.is_known:
            self.workspace.warn(
                tr('Layer "{layer}" has no CRS. Its units are taken as metres.', layer=self.name)
            )
        elif not crs.is_geographic and _are_degrees_in_disguise(finite, crs):
            self.workspace.warn(
                tr(
                    'Layer "{layer}" has a projected CRS, but its coordinates look like longitude '
                    'and latitude. If they are, set EPSG:4326 with "Assign projection".',
                    layer=self.name,
                )
            )
        elif crs.is_geographic and not looks_like_degrees(np.median(finite, axis=0, keepdims=True)):
            raise NetKrigError(
                tr(
                    'Layer "{layer}" has a CRS in degrees, but its coordinates are not '
                    "longitude and latitude. Check that x and y are not swapped, or set the "
                    'right CRS with "Assign projection".',
                    layer=self.name,
                )
            )


def _are_degrees_in_disguise(xy: Array, crs: Crs) -> bool:
    """No real study lies wholly within a few hundred metres of a projection's origin."""
    has_fractions = bool((xy % 1).any())
    return looks_like_degrees(xy) and has_fractions and bool(np.isfinite(crs.degrees(xy[:1])).all())
