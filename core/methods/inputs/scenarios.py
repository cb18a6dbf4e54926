"""The path that the user supposes the market to take."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Number
from ...base.parsing.times import parse_times
from ...base.progress import Progress
from ...base.settings import Settings
from ...models.common.clock import Clock
from ...models.common.training import Training
from ...models.common.transforms import Indicator, Logarithm
from ...models.spacetime.scenario import IndexPath, Scenario, SteadyRate
from ...tables.options import Column, Layer
from ...tables.table import Table


class ScenarioSettings(Settings):
    market_rate: float | None = Number(
        Phrase("Scenario: the market's yearly change (%)"),
        Phrase("Such as 2 or −1.5. Empty: the market is forecast too, with wider intervals."),
        minimum=-99,
        maximum=1000,
    )
    market_index: Table | None = Layer(
        Phrase("Or: a table of the market's index"),
        Phrase("A row for each time, from the last observed one to the last to predict."),
        "tables",
    )
    market_time_field: str = Column(
        Phrase("Time field of the index"), Phrase("Empty: the first field."), "market_index"
    )
    market_field: str = Column(
        Phrase("Level field of the index"),
        Phrase("On any base, such as 100. Empty: the second field."),
        "market_index",
    )


def read_scenario(
    settings: ScenarioSettings, training: Training, clock: Clock, progress: Progress
) -> Scenario | None:
    if settings.market_rate is not None and settings.market_index is not None:
        raise NetKrigError(tr("Give the market's yearly change or its index, not both."))
    scenario: Scenario
    if settings.market_index is not None:
        scenario = _read_index(settings, settings.market_index, clock, training.sites["time"])
    elif settings.market_rate is not None:
        scenario = SteadyRate(settings.market_rate)
    else:
        return None
    _check_scale(training, progress)
    progress.info(scenario.describe(clock))
    return scenario


def _read_index(
    settings: ScenarioSettings, table: Table, clock: Clock, observed: Array
) -> IndexPath:
    first, second = table.leading_fields(2)
    time_field = settings.market_time_field or first
    field = settings.market_field or (first if time_field == second else second)
    if _lead_from(table, field, clock, observed) and not _lead_from(
        table, time_field, clock, observed
    ):
        text = tr(
            'The times seem to be in "{times}", and the levels in "{levels}". Choose them that way '
            "round as the index's time field and level field.",
            times=field,
            levels=time_field,
        )
        raise NetKrigError(table.about_layer(text))
    read = table.times_like(time_field, clock.usual_form)
    with table.blame(time_field):
        times = clock.measure_like(read, observed)
    levels = table.numbers(field)
    rows = table.usable(None, {time_field: times, field: levels})
    rows = rows[np.argsort(times[rows])]
    if len(rows) < 2 or not np.diff(times[rows]).all():
        raise table.refusal(time_field, tr("An index needs two times or more, each in one row."))
    if levels[rows].min() <= 0:
        text = tr("An index holds levels above zero, such as 100 and 102, and not changes.")
        raise table.refusal(field, text)
    return IndexPath(times[rows], levels[rows])


def _lead_from(table: Table, field: str, clock: Clock, observed: Array) -> bool:
    """Whether a field holds times that reach past the last observed one, and begin near it."""
    try:
        times = clock.measure_like(parse_times(table.values(field)), observed)
    except NetKrigError:
        return False
    last = observed.max()
    return bool((times > last).any() and (np.abs(times - last) <= np.ptp(observed)).any())


def _check_scale(training: Training, progress: Progress) -> None:
    transform = training.transform
    values = transform.inverse(training.observed + training.known_mean)
    if isinstance(transform, Indicator) or values.min() < 0:
        raise NetKrigError(
            tr(
                "A scenario is a change in percent, so it suits neither negative values nor the "
                "indicator transform."
            )
        )
    if not isinstance(transform, Logarithm):
        progress.warn(
            tr(
                "Without the log transform only a typical place follows the scenario's percentage. "
                "The others move by as much on the scale of the transform."
            )
        )
