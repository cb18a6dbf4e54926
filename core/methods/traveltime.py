"""Miura's travel times, by kriging in four dimensions."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.language import Phrase, tr
from ..base.options import Choice, Flag
from ..base.progress import Progress
from ..base.settings import Several
from ..covariance.term import Structure, Term
from ..covariance.terms.trips import EndDelays, SlowSpells, TripField
from ..engine.validation import Validation
from ..models.common.transforms import OFFERS
from ..models.kriging.baselines import validate_trend
from ..models.kriging.ensemble import Ensemble
from ..models.kriging.fitting import Fitted, Plan
from ..models.trips.screening import reason_titles, screen_trips
from ..models.trips.travel_times import (
    TripModel,
    TripTerms,
    choose_terms,
    departure_hours,
    trip_places,
)
from ..tables.options import Column, Layer, LayerOutput, MapOutput
from ..tables.outputs import Annotated
from ..tables.table import Table
from ..tables.workspace import Workspace
from .hold_out import HoldOut, Testing, rmse_at_new_places
from .inputs.covariances import FieldSettings, NeighbourSettings, family_choice
from .inputs.observations import Observations, ValueSettings
from .inputs.saved import model_output
from .inputs.time_format import time_format
from .inputs.travel import TravelSettings, put_back_travel, read_router
from .inputs.trips import read_travel_times, read_trip_ends
from .method import Computing, Figure, Method, Reporting, Result
from .outputs.predictions import Predicting, SummarySettings
from .outputs.trips import TripTargets, TripTargetSettings
from .outputs.validation import COVERAGE, LEAVE_ONE_OUT_RMSE, validation_output
from .pipeline import Kriging
from .sample import Sample


def _transform_choice() -> Choice:
    help_ = Phrase("None is Miura's model. Log suits times whose errors grow with their length.")
    labels = {name: offer.label for name, offer in OFFERS.items() if offer.suits_trips}
    return Choice(Phrase("Transform"), help_, labels).named("transform")


class _TripSettings(ValueSettings):
    input: Table = Layer(
        Phrase("Observed trips"),
        Phrase("Lines from origin to destination, or a table with the coordinates of both ends."),
        "tables",
        required=True,
    )
    field: str = Column(
        Phrase("Travel time field"),
        Phrase(
            "Numbers in any unit of time; durations such as 0:12:30, which become minutes; or the "
            "date and time of arrival, with a departure field."
        ),
        "input",
        required=True,
    )
    covariate_rasters = None
    detection_limit = None
    limit_field = ""
    censored_field = ""
    transform: Any = Several(lambda: [_transform_choice()])
    time_field: str = Column(
        Phrase("Departure field"),
        Phrase("A date and time, or an hour of the day. Adds the daily and weekly rhythm."),
        "input",
    )
    time_format: str = time_format("time_field")
    clean: bool = Flag(
        Phrase("Set aside implausible trips"),
        Phrase("Such as an end at 0, 0, or a time that is absurd for the distance."),
        default=True,
        advanced=True,
    )


class Settings(
    _TripSettings,
    TravelSettings,
    FieldSettings,
    NeighbourSettings,
    TripTargetSettings,
    SummarySettings,
    Testing,
    Computing,
    Reporting,
):
    """Of ``traveltime``."""

    _travel = Several(put_back_travel)

    family: str = family_choice(
        Phrase("Automatic is the exponential. The spherical is not valid here.")
    )
    further_terms: bool = Flag(
        Phrase("Allow delays at the ends, and slow spells"),
        Phrase(
            "Adds them to the covariance where they clearly fit better. Off, or with a given "
            "nugget, sill or range, the covariance is Miura's."
        ),
        default=True,
        advanced=True,
    )
    targets: Table | None = Layer(
        Phrase("Trips to predict"), Phrase("Lines, or a table with the same fields."), "tables"
    )
    target_time_field: str = Column(
        Phrase("Departure field of the trips to predict"),
        Phrase("Empty: the field named as that of the observed trips, or else the departure."),
        "targets",
        advanced=True,
    )
    output_targets: bool = LayerOutput(
        Phrase("Predicted trips"),
        Phrase("The trips with pred, std_err, lower, upper and far."),
        "tables",
    )
    output: bool = MapOutput(
        Phrase("Map of travel times"), Phrase("From the origin, with four bands.")
    )
    output_validation: bool = validation_output(usual=False)
    output_set_aside: bool = LayerOutput(
        Phrase("Trips set aside"), Phrase("Each with its reason."), "tables", usual=False
    )
    output_model: bool = model_output(usual=False)


@dataclass(frozen=True)
class Timed(Result):
    """A model of travel times, with its predictions."""

    model: TripModel
    fitted: Fitted
    validation: Validation
    distance_alone: Validation
    hold_out: HoldOut | None
    predicting: Predicting
    trips: TripTargets


class _Trips(NamedTuple):
    observations: Observations
    terms: TripTerms
    set_aside: Annotated


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Timed:
    """Fit the observed trips, and predict any others."""
    stages = progress.stages(read=2, fit=4, test=3, predict=3)
    observations, terms, set_aside = _read_trips(settings, stages["read"])
    ends = observations.places.extra["trip"].reshape(-1, 2)
    targets = TripTargets.read(settings, terms, ends, workspace, settings.time_field)
    # Rhythms that these departures cannot tell apart are ours to drop, and no fault of the user's.
    sample = Sample.of(
        observations, progress.quiet(), settings.free_parameters(), keeps_copies=True
    )
    plan = Plan(
        [Structure(TripField(settings.families()[0]))],
        settings.fixed,
        settings.neighbours,
        optional=_further_terms(settings, terms),
        # Without the further terms it is Miura's model, which stays as printed.
        calibrates=settings.is_automatic and settings.further_terms,
    )
    kriging = Kriging.of(sample, plan, stages["fit"])

    def deliver(model: Ensemble) -> TripModel:
        return TripModel(model.members[0], terms, model.calibration)

    kriging = kriging.tested(settings, lambda *_: plan, stages["test"], deliver)
    fitted = kriging.fit.best
    validation = kriging.assessment.validation
    model = deliver(kriging.assessment.model)
    predicting = Predicting(model, observations.field, settings.summary, workspace)
    outputs = {
        **targets.outputs(model, predicting, stages["predict"]),
        **kriging.outputs(model, "trips"),
        "output_set_aside": set_aside,
    }
    # The design begins with the distance, after an intercept on the log scale.
    training = sample.training
    alone = validate_trend(training.sites["design"][:, : 1 + terms.is_log], training.observed)
    figures = {
        **kriging.figures(),
        "rmse_distance": alone.rmse,
        "rmse_new_places": rmse_at_new_places(kriging.hold_out),
    }
    return Timed(
        figures, outputs, model, fitted, validation, alone, kriging.hold_out, predicting, targets
    )


def _further_terms(settings: Settings, terms: TripTerms) -> list[Term]:
    if not settings.further_terms or settings.fixed:
        return []
    return [EndDelays(), SlowSpells()] if terms.has_weekdays else [EndDelays()]


def _read_trips(settings: Settings, progress: Progress) -> _Trips:
    stages = progress.stages(network=1, distances=3)
    table = settings.input
    origins, destinations = read_trip_ends(settings, table)
    departures = None
    if settings.time_field:
        departures = table.times(settings.time_field, settings.time_format)
    values = read_travel_times(table, settings.field, departures)
    hours = None if departures is None else departure_hours(departures)
    places = trip_places(origins, destinations, hours)
    table.losses = {
        None: int(np.isnan(places.extra["trip"]).any(axis=1).sum()),
        settings.field: int(np.isnan(values).sum()),
        settings.time_field: 0 if hours is None else int(np.isnan(hours).sum()),
    }
    router = read_router(settings, stages["network"])[0]
    terms = choose_terms(settings.transform != "none", router, departures, len(values))
    distances = terms.distances(places, stages["distances"])
    is_complete = np.isfinite(np.column_stack([values, *places.extra.values()])).all(axis=1)
    reasons = screen_trips(places.extra["trip"], values, distances, is_complete, settings.clean)
    set_aside = _set_aside(table, reasons, progress)
    rows = np.flatnonzero(reasons == "")
    terms = replace(terms, shortest=float(distances[rows].min(initial=np.inf)))
    places = terms.described(places.take(rows), distances[rows])
    observations = Observations.of(settings, settings.field, rows, places, values[rows])
    trend = replace(observations.trend, intercept=terms.is_log)
    return _Trips(replace(observations, trend=trend), terms, set_aside)


def _set_aside(table: Table, reasons: Array, progress: Progress) -> Annotated:
    rows = np.flatnonzero(reasons != "")
    for reason, count in Counter(reasons[rows]).items():
        title = reason_titles()[reason]
        progress.warn(tr("{count:,} trips were set aside. {reason}.", count=count, reason=title))
    return Annotated(table, {"reason": reasons[rows]}, rows)


FIGURES = {
    "rmse": LEAVE_ONE_OUT_RMSE,
    "rmse_distance": Figure(Phrase("The same for distance alone")),
    "coverage": COVERAGE,
    "rmse_new_places": Figure(Phrase("RMSE of trips between new places")),
}
METHOD = Method(Settings, run, FIGURES)
