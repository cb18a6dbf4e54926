"""Each cluster in words: where it is, how large, and its rate."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.base.rhythm import DAYS_A_YEAR
from ..core.base.wording import show_length, show_number
from ..core.methods.outputs.clusters import Scanned
from ..core.scan.kinds import POISSON
from ..core.scan.search import Cluster
from .page import Report

CLUSTERS_DESCRIBED = 10
MEMBERS_NAMED = 25
PER_PEOPLE = 100_000


def places_section(report: Report, scanned: Scanned, rows: Sequence[int]) -> None:
    """Of the clusters in these rows."""
    if not rows:
        return
    report.heading(tr("Where they are"))
    locations = scanned.inputs.locations
    people = _people(scanned)
    table = scanned.outputs["output"].columns
    for row in rows[:CLUSTERS_DESCRIBED]:
        cluster = scanned.found.clusters[row]
        members = np.unique(cluster.locations)
        xy = locations.xy[members]
        centre = members[np.argmin(np.linalg.norm(xy - xy.mean(axis=0), axis=1))]
        if cluster.outline is not None:
            centre = cluster.outline.centre
        distances = np.linalg.norm(xy - locations.xy[centre], axis=1)
        names = [locations.names[each] for each in members[np.argsort(distances)]]
        rank = table["rank"][row]
        rates = ""
        if people is not None:
            rates = _rates(scanned, cluster, people, table["observed"][row], table["expected"][row])
        if len(members) == 1:
            text = tr("Cluster {rank} is location {name} alone.", rank=rank, name=names[0])
            report.paragraph(f"{text} {rates}")
            continue
        text = tr(
            "Cluster {rank}, around location {name}: {count:,} locations within {radius}.",
            rank=rank,
            name=locations.names[centre],
            count=len(members),
            radius=show_length(distances.max()),
        )
        report.paragraph(f"{text} {rates} {_listed(names)}")


def _listed(names: list[str]) -> str:
    listed = ", ".join(names[:MEMBERS_NAMED])
    if len(names) <= MEMBERS_NAMED:
        return tr("Members: {names}.", names=listed)
    return tr(
        "Members: {names} and {count:,} more.", names=listed, count=len(names) - MEMBERS_NAMED
    )


def _people(scanned: Scanned) -> Array | None:
    """Of each location, as the mean over its dates; ``None`` if the scan had no population."""
    inputs = scanned.inputs
    records = inputs.cases.evidence.population
    if records is None or inputs.model != POISSON or inputs.follows_size:
        return None
    count = len(inputs.locations.xy)
    times = np.zeros(len(records.counts)) if records.times is None else records.times.values
    dated = np.unique(np.column_stack([records.locations, times]), axis=0)[:, 0].astype(np.intp)
    totals = np.bincount(records.locations, records.counts, count)
    return totals / np.maximum(np.bincount(dated, minlength=count), 1)


def _rates(
    scanned: Scanned, cluster: Cluster, people: Array, observed: float, expected: float
) -> str:
    population = people[np.unique(cluster.locations)].sum()
    periods = scanned.inputs.periods
    if not population:
        return ""
    exposure = population
    unit = tr("100,000 people")
    if periods is not None and periods.is_calendar:
        elapsed = np.append(0, np.cumsum(periods.lengths())) / DAYS_A_YEAR
        exposure = people[cluster.locations] @ (elapsed[cluster.stops] - elapsed[cluster.starts])
        unit = tr("100,000 people a year")
    return tr(
        "Its mean population is {population:,.0f}, with {rate} cases per {unit} where {usual} "
        "were expected.",
        population=population,
        rate=show_number(PER_PEOPLE * observed / exposure),
        usual=show_number(PER_PEOPLE * expected / exposure),
        unit=unit,
    )
