"""What the user calls the sites of a panel, and those that a report plots."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...base.language import tr
from ...base.parsing.labels import match_keys, to_labels
from ...covariance.sites import sites_of
from ..inputs.observations import Observations

USUAL_COURSES = 4
MAX_COURSES = 12
NEARLY_WHOLE = 0.9
NAMES_A_SITE = re.compile(
    "(?<!^f)id$|name|code|site|station|sensor|counter|detector|名|番号|コード", re.IGNORECASE
)


def site_names(observations: Observations, field: str, site: Array) -> tuple[str, Array] | None:
    """The id field, or else one that tells these sites (n,) apart; and each observation's entry."""
    table = observations.table
    if field:
        return field, table.ids(field)[observations.rows]
    for other in filter(NAMES_A_SITE.search, table.field_names):
        names = table.labels(other)[observations.rows]
        if len(set(names)) == len(set(zip(names, site))) == site.max() + 1:
            return other, table.ids(other)[observations.rows]
    return None


def courses(observations: Observations, field: str, wanted: Sequence[str] = ()) -> dict[str, Array]:
    """The rows of each site to plot, by its name: those with the wanted ids, or else a few."""
    table = observations.table
    site = sites_of(observations.places.xy)
    if wanted:
        names = to_labels(table.ids(field)[observations.rows].tolist())
        asked = np.array(wanted, dtype=object)
        rows = match_keys(asked, names, tr("Sites to plot"), table.workspace.warn)
        chosen = site[rows[rows >= 0]][:MAX_COURSES]
    else:
        chosen = _usual_sites(site, observations.values)
    every = [np.flatnonzero(site == each) for each in chosen]
    return dict(zip(_titles(observations, field, site, [rows[0] for rows in every]), every))


def _titles(observations: Observations, field: str, site: Array, rows: list[int]) -> list[str]:
    """For the sites of these observations: their ids, or else where they are."""
    if named := site_names(observations, field, site):
        return [str(name) if field else f"{named[0]} {name}" for name in named[1][rows]]
    frame = observations.table.workspace.frame
    xy = frame.unproject(observations.places.xy[rows], frame.input_crs)
    digits = 5 if frame.input_crs.is_geographic else 0
    return [f"x {x:.{digits}f}, y {y:.{digits}f}" for x, y in xy]


def _usual_sites(site: Array, values: Array) -> Array:
    """Of those with the most observations, a few from low values to high."""
    counts = np.bincount(site)
    longest = np.flatnonzero(counts >= NEARLY_WHOLE * counts.max())
    by_value = longest[np.argsort((np.bincount(site, values) / counts)[longest])]
    quantiles = (np.arange(USUAL_COURSES) + 0.5) / USUAL_COURSES
    return np.unique(by_value[(quantiles * len(longest)).astype(int)])
