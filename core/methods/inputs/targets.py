"""Where and when to predict: the features of a layer, the pixels of a raster, or both."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from shapely.ops import unary_union

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.grid import TILE_SIDE, Bounds, Grid, Tile
from ...base.language import Phrase, tr
from ...base.options import Assignments, Flag, Number, TimeList
from ...base.parsing.labels import is_missing, to_labels
from ...base.parsing.numbers import parse_numbers
from ...base.parsing.times import Times
from ...base.settings import Settings
from ...base.shapes import contains
from ...base.wording import show_briefly
from ...models.common.clock import Clock
from ...models.common.places import Places
from ...models.common.same_site import SiteRegister
from ...tables.checks import emptied_codes, far_rows, warn_of_far_targets
from ...tables.inspection import without_strays
from ...tables.options import Column, Extent, Layer, LayerOutput, MapOutput, Spot
from ...tables.surface import Surface
from ...tables.table import POLYGONS, Table
from ...tables.workspace import Workspace
from .coordinates import CoordinateSettings
from .observations import SurfaceSettings, Typical
from .site_matching import register_of, targets_at_sites

MARGIN = 0.03
MAX_TIMES = 100


def target_layer(kind: str) -> Layer:
    help_ = Phrase("Points get a prediction each. Polygons get the mean over their area.")
    return Layer(Phrase("Features to predict at"), help_, kind)


class RasterSettings(Settings):
    mask: Table | None = Layer(
        Phrase("Map only inside"), Phrase("Polygons that clip the raster."), "polygons"
    )
    extent: Spot | None = Extent(
        Phrase("Extent of the raster"),
        Phrase("Empty: that of the mask, or else of the observations with a small margin."),
        advanced=True,
    )
    pixel_size: float | None = Number(
        Phrase("Pixel size (m)"),
        Phrase("In metres, whatever the CRS. Empty: a round size that gives about 60,000 pixels."),
        positive=True,
    )


class _FeatureSettings(CoordinateSettings):
    targets: Table | None = target_layer("geometries")


class TargetSettings(_FeatureSettings, RasterSettings, SurfaceSettings):
    """The plain attributes are options only in the methods that know times."""

    covariate_values: dict[str, Any] | None = Assignments(
        Phrase("Covariate values on the raster"),
        Phrase(
            'The standard lot that the map shows, such as "area = 150; zoning = A". A covariate '
            "that is not named is held at its median or its commonest category."
        ),
        advanced=True,
    )
    exact_map: bool = Flag(
        Phrase("Krige every pixel on its own"),
        Phrase(
            "Slower. The map then equals the predictions at features. Otherwise near pixels share "
            "most of the work, which hardly changes the result."
        ),
        advanced=True,
        needs=["output"],
    )
    target_times: Times | None = None
    target_time_field: str = ""
    target_site_field: str = ""
    output: bool = MapOutput(
        Phrase("Prediction map"),
        Phrase("A GeoTIFF with the bands pred, std_err, and lower and upper for the 95% interval."),
    )
    output_targets: bool = LayerOutput(
        Phrase("Predictions at features"),
        Phrase("The features to predict at, with the fields pred, std_err, lower and upper."),
        "geometries",
    )


class TimedTargetSettings(TargetSettings):
    target_times: Times | None = TimeList(
        Phrase("Times to predict"),
        Phrase(
            'Such as "2026; 2027". Empty: the last observed time, or for a forecast the next one. '
            "Several times play in the temporal controller."
        ),
    )
    target_time_field: str = Column(
        Phrase("Time field of the features"),
        Phrase("Gives each feature its own time. Empty: each is predicted at every time above."),
        "targets",
        advanced=True,
    )
    target_site_field: str = Column(
        Phrase("Site id field of the features"),
        Phrase(
            "A feature with the id of an observed site keeps that site's history. Empty: the field "
            "named as the observations' site id field, or else sites are found by place."
        ),
        "targets",
        advanced=True,
    )


@dataclass(frozen=True)
class Covariates:
    """The covariates of a model away from its observations: from rasters, or held."""

    held: dict[str, Any]
    surfaces: dict[str, Surface]
    supplied: set[str]
    """Those whose values the user gave, by raster or by stating them."""

    def places(self, xy: Array, known: Mapping[str, Array] | None = None) -> Places:
        """The (n, 2) places with every covariate, of which some may be known already."""
        columns = dict(known or {})
        for name, value in self.held.items():
            if name in columns:
                continue
            if name in self.surfaces:
                columns[name] = self.surfaces[name].sample(xy)
            else:
                columns[name] = np.full(len(xy), value, object if isinstance(value, str) else float)
        return Places(xy, columns)

    def covered(self, xy: Array, known: Mapping[str, Array] | None = None) -> Places:
        """The same for a map, which ends where a covariate's raster does."""
        places = self.places(xy, known)
        sampled = self.surfaces.keys() & self.held.keys() - (known or {}).keys()
        for name in sampled:
            xy = np.where(np.isnan(places.covariates[name])[:, None], np.nan, xy)
        return replace(places, xy=xy)

    def note(self) -> str:
        """Says which standard lot a raster shows; empty if no covariate is held."""
        held = self.held_in_words(but=self.surfaces)
        return tr("The raster holds covariates at: {values}.", values=held) if held else ""

    def held_in_words(self, but: Container[str]) -> str:
        return "; ".join(
            f"{name} = {value if isinstance(value, str) else show_briefly(value, 4)}"
            for name, value in self.held.items()
            if name not in but
        )


@dataclass(frozen=True)
class FeatureTargets:
    """The features of a table."""

    table: Table
    places: Places
    """At the centroids, for lines and polygons."""
    fields: dict[str, Array]
    """The covariates that come from the features' own fields."""
    own_times: Array | None = None


@dataclass(frozen=True)
class RasterTargets:
    """The pixels of a grid."""

    grid: Grid
    inside: Array | None
    """Whether each pixel lies in the mask; ``None`` without one."""
    is_exact: bool = False

    def pixels(self, places: Places) -> Places:
        """The places of a tile, marked for a model's short cuts unless the user wants none."""
        return places if self.is_exact else replace(places, pixel_size=self.grid.pixel)

    def centres(self, tile: Tile) -> Array:
        """(pixels, 2), row by row; NaN outside the mask."""
        xy = self.grid.centres(tile)
        if self.inside is not None:
            xy[~self.inside[tile.window].ravel()] = np.nan
        return xy


@dataclass(frozen=True)
class Targets:
    """Iterating gives all their places, in chunks of (n, 2)."""

    features: FeatureTargets | None
    raster: RasterTargets | None
    covariates: Covariates
    mask: Any
    """A shapely geometry, or ``None``."""
    times: Array | None = None
    """For a model with a clock: those of the raster, and of features without their own."""

    def __iter__(self) -> Iterator[Array]:
        if self.features is not None:
            yield self.features.places.xy
        if self.raster is not None:
            yield from map(self.raster.centres, self.raster.grid.tiles(TILE_SIDE))

    @property
    def is_empty(self) -> bool:
        return self.features is None and self.raster is None

    def held_note(self) -> str:
        """Says which standard lot the raster shows, if there is a raster and a held covariate."""
        return "" if self.raster is None else self.covariates.note()


class Observed(NamedTuple):
    """What a model's observations cover, and so what its targets need."""

    xy: Array
    typical: Typical
    clock: Clock | None = None
    times: Array | None = None
    changing: Sequence[str] = ()
    """The covariates that change over time at a site."""
    register: SiteRegister | None = None
    """Of the sites, if the model tells a site from the ground beside it."""


def read_targets(
    settings: TargetSettings, observed: Observed, workspace: Workspace, *, ahead: bool = False
) -> Targets:
    """Call it before the fit, so that a fault in the targets costs no waiting.

    With ``ahead``, the usual time is one step after the last observed one.
    """
    left_out = set(getattr(settings, "covariates", ())) - set(observed.typical)
    entries = {k: v for k, v in (settings.covariate_values or {}).items() if k not in left_out}
    stated = _stated_values(entries, observed.typical)
    surfaces = settings.covariate_rasters or {}
    covariates = Covariates({**observed.typical, **stated}, surfaces, {*stated, *surfaces})
    mask = read_mask(settings.mask)
    features = raster = None
    if settings.targets is not None and settings.output_targets:
        features = _read_features(settings.targets, covariates)
        warn_of_far_targets(settings.targets, features.places.xy, observed.xy)
    if settings.output:
        raster = read_raster_targets(settings, observed.xy, mask, workspace)
        raster = replace(raster, is_exact=bool(settings.exact_map))
    targets = Targets(features, raster, covariates, mask)
    if observed.clock is not None and observed.times is not None:
        _require_changing(targets, observed.changing)
        targets = _with_times(targets, settings, observed.clock, observed.times, ahead=ahead)
    else:
        of_times = "target_times", "target_time_field"
        settings.warn_unused(of_times, tr("The model has no times."), workspace.warn)
    if targets.features is None:
        return targets
    return replace(targets, features=_at_sites(targets.features, settings, observed))


def read_mask(table: Table | None) -> Any:
    """The polygons as one shapely geometry, or ``None`` without a table."""
    if table is None:
        return None
    mask = unary_union(table.shapes())
    if not mask.area > 0:
        raise NetKrigError(tr('The mask "{layer}" has no area. Use polygons.', layer=table.name))
    return mask


def read_raster_targets(
    settings: RasterSettings, observed_xy: Array, mask: Any, workspace: Workspace
) -> RasterTargets:
    """Over the extent, or else the mask, or else the observations."""
    if settings.extent is not None:
        bounds = Bounds.of(settings.extent.in_frame(workspace.frame))
    elif mask is not None:
        bounds = Bounds(*mask.bounds)
    else:
        bounds = Bounds.of(without_strays(observed_xy)).padded(MARGIN)
    # The point of the map that is nearest to the middle of the observations.
    nearest = np.clip(np.median(observed_xy, axis=0, keepdims=True), bounds[:2], bounds[2:])
    if len(far_rows(observed_xy, nearest)[0]):
        workspace.warn(
            tr(
                "The map lies far from every observation, and shows only the trend. Check the CRS "
                "of the extent or the mask."
            )
        )
    grid = Grid.covering(bounds, settings.pixel_size)
    if mask is None:
        return RasterTargets(grid, None)
    inside = np.zeros((grid.rows, grid.columns), dtype=bool)
    for tile in grid.tiles(4 * TILE_SIDE):
        workspace.progress.check()
        inside[tile.window] = contains(mask, grid.centres(tile)).reshape(tile.rows, tile.columns)
    if not inside.any():
        raise NetKrigError(tr("No pixel lies inside the mask. Check the extent and pixel size."))
    return RasterTargets(grid, inside)


def _read_features(table: Table, covariates: Covariates) -> FeatureTargets:
    fields = {}
    for name, usual in covariates.held.items():
        if table.has(name):
            fields[name] = emptied_codes(table, name, table.covariate(name, usual))
        elif name not in covariates.supplied:
            raise NetKrigError(
                tr(
                    'Layer "{layer}" lacks the covariate "{name}". Add a field or a raster of that '
                    "name, or state its value under the covariate values.",
                    layer=table.name,
                    name=name,
                )
            )
    return FeatureTargets(table, covariates.places(table.points(), fields), fields)


def _at_sites(
    features: FeatureTargets, settings: TargetSettings, observed: Observed
) -> FeatureTargets:
    """Pixels are never matched, and neither are polygons that get the mean over their area."""
    table = features.table
    register = observed.register
    if register is None and settings.is_set("exact"):
        register = register_of(observed.xy, None)
    if register is None or not register.has_ids:
        reason = tr("The model was fitted without a site id field.")
        settings.warn_unused(["target_site_field"], reason, table.workspace.warn)
    if register is None or (observed.clock is None and table.dimension == POLYGONS):
        return features
    places = features.places
    xy = targets_at_sites(
        table, places.xy, features.own_times, settings.target_site_field, register
    )
    return replace(features, places=replace(places, xy=xy))


def _stated_values(entries: Mapping[str, Any], typical: Typical) -> dict[str, Any]:
    stated: dict[str, Any] = {}
    for name, value in entries.items():
        label = to_labels([value])[0]
        if name not in typical or label is None:
            raise NetKrigError(
                tr(
                    '"{entry}" does not give a covariate its value. Write "name = value", with one '
                    "of these names: {names}.",
                    entry=name if label is None else f"{name} = {label}",
                    names=", ".join(typical) or "–",
                )
            )
        is_category = isinstance(typical[name], str)
        stated[name] = label if is_category else float(parse_numbers([value])[0])
    return stated


def _require_changing(targets: Targets, changing: Sequence[str]) -> None:
    features = targets.features
    for name in changing:
        raster_lacks = targets.raster is not None and name not in targets.covariates.supplied
        features_lack = features is not None and is_missing(features.places.covariates[name]).all()
        if raster_lacks or features_lack:
            raise NetKrigError(
                tr(
                    'The covariate "{name}" changes over time, so its values must be given: in '
                    "every feature to predict at, and for a raster under the covariate values.",
                    name=name,
                )
            )


def _with_times(
    targets: Targets, settings: TargetSettings, clock: Clock, observed: Array, *, ahead: bool
) -> Targets:
    last = observed.max(keepdims=True)
    following = clock.after(last, observed)
    times = following if ahead else last
    if (asked := settings.target_times) is not None:
        times = np.unique(clock.measure_like(asked.read_as(clock.usual_form), observed))
    if len(times) > MAX_TIMES:
        raise NetKrigError(tr("At most {limit} times can be predicted at once.", limit=MAX_TIMES))
    features = targets.features
    if features is not None and (field := settings.target_time_field):
        own = features.table.times_like(field, clock.usual_form)
        with features.table.blame(field):
            features = replace(features, own_times=clock.measure_like(own, observed))
    return replace(targets, features=features, times=times)
