"""Travel times by kriging in four dimensions."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.base.arrays import Array
from ...core.base.language import tr
from ...core.covariance.families import Exponential
from ...core.models.kriging.baselines import validate_trend
from ...core.models.kriging.training import Training
from ...core.models.trips.screening import reason_titles, screen_trips
from ...core.models.trips.travel_times import (
    TripModel,
    TripTerms,
    choose_terms,
    departure_hours,
    fit_four_dimensions,
    further_terms,
    trip_places,
)
from ...reports.trips import travel_time_report
from ..shared import covariance_input as covariance
from ..shared.base import Algorithm
from ..shared.computing import declare_computing
from ..shared.form import TABLES, Form
from ..shared.job import Job
from ..shared.model_file import declare_model_output, write_model
from ..shared.network_input import declare_lines
from ..shared.observations import Observations
from ..shared.targets import declare_raster_targets, declare_summary
from ..shared.travel_input import declare_travel
from ..shared.validation_output import declare_validation_output, write_validation
from .applying import TripTargets, declare_trip_outputs, declare_trip_targets
from .trip_input import declare_trip_ends, read_router, read_trip_ends


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Predicts the time of any trip from observed ones, with no network model. A trip "
                "takes a time in proportion to its distance, plus what trips with a similar origin "
                "and destination took beyond that."
            ),
            tr(
                "For noisy trips such as taxi rides, choose the log scale and give the departure "
                "time. With streets, the cost along them replaces the straight line."
            ),
            tr(
                "Times keep the unit of your field. Where far is 1, no similar trip was observed, "
                "and the interval may be too narrow."
            ),
        ]

    def declare(self, form: Form) -> None:
        help_ = tr("Lines from origin to destination, or a table: see the advanced parameters.")
        form.layer("INPUT", tr("Observed trips"), help_, [TABLES], required=True)
        form.field(
            "FIELD", tr("Travel time field"), tr("In any unit of time."), "INPUT", required=True
        )
        help_ = tr("None is Miura's model. Log suits times whose errors grow with their length.")
        form.choice("TRANSFORM", tr("Transform"), help_, [tr("None"), tr("Log")])
        help_ = tr("A date and time, or an hour of the day. Adds the daily and weekly rhythm.")
        form.field("TIME_FIELD", tr("Departure field"), help_, "INPUT")
        declare_trip_ends(form, "INPUT")
        help_ = tr("Such as an end at 0, 0, or a time that is absurd for the distance.")
        form.flag("CLEAN", tr("Set aside implausible trips"), help_, True, advanced=True)
        declare_lines(form, required=False)
        declare_travel(form, advanced=True)
        covariance.declare_family(
            form, tr("Automatic is the exponential. The spherical is not valid here.")
        )
        covariance.declare_euclidean(form)
        form.flag(
            "FURTHER_TERMS",
            tr("Allow delays at the ends, and slow spells"),
            tr(
                "Adds them to the covariance where they clearly fit better. Off, or with a given "
                "nugget, sill or range, the covariance is Miura's."
            ),
            True,
            advanced=True,
        )
        covariance.declare_neighbours(form)
        form.layer(
            "TARGETS",
            tr("Trips to predict"),
            tr("Lines, or a table with the same fields."),
            [TABLES],
        )
        help_ = tr("Empty: the field named as that of the observed trips, or else the departure.")
        form.field(
            "TARGET_TIME_FIELD", tr("Their departure field"), help_, "TARGETS", advanced=True
        )
        declare_trip_targets(form)
        declare_raster_targets(form)
        declare_summary(form)
        declare_computing(form)
        help_ = tr("The trips with pred, std_err, lower, upper and far.")
        form.vector_output("OUTPUT_TARGETS", tr("Predicted trips"), help_, TABLES)
        form.raster_output(
            "OUTPUT", tr("Map of travel times"), tr("From the origin, with four bands.")
        )
        declare_trip_outputs(form, create=True)
        declare_validation_output(form, create=False)
        form.vector_output(
            "OUTPUT_SET_ASIDE",
            tr("Trips set aside"),
            tr("Each with its reason."),
            TABLES,
            create=False,
        )
        declare_model_output(form)
        form.report()
        form.result("RMSE", tr("Leave-one-out RMSE"))
        form.result("RMSE_DISTANCE", tr("The same for distance alone"))
        form.result("COVERAGE", tr("Share inside the 95% intervals"))

    def execute(self, job: Job) -> dict[str, Any]:
        given, terms = _read_trips(job)
        progress = job.progress
        targets = TripTargets.read(job, terms, given.places.extra["trip"].reshape(-1, 2))
        with given.source.blame(given.field):
            training = Training.of(
                given.places, given.values, given.settings, None, progress.quiet()
            )
            family = covariance.read_family(job) or Exponential()
            neighbours = job.optional_integer("NEIGHBOURS")
            held = covariance.read_given(job)
            additions = (
                further_terms(training, terms) if job.flag("FURTHER_TERMS") and not held else []
            )
            fit = fit_four_dimensions(
                training, family, held, neighbours, additions, progress.part(0.2, 0.6), job.executor
            )
        model = TripModel(fit.model, terms)
        targets.write(model, given.field, progress.part(0.6, 0.9))
        write_validation(job, given, fit.validation, model.transform)
        write_model(job, "trips", model, given.field)
        alone = validate_trend(training.sites["design"][:, : 1 + terms.is_log], training.observed)
        if job.wants("REPORT"):
            widths = model.interval_widths(progress.part(0.9, 1))
            job.write_report(travel_time_report(model, fit, alone, widths, given.field))
        return {
            "RMSE": fit.validation.rmse,
            "RMSE_DISTANCE": alone.rmse,
            "COVERAGE": fit.validation.coverage,
        }


def _read_trips(job: Job) -> tuple[Observations, TripTerms]:
    source = job.source("INPUT")
    field = job.text("FIELD")
    time_field = job.text("TIME_FIELD")
    ends = read_trip_ends(job, source)
    values = source.numbers(field)
    is_log = job.choice("TRANSFORM") == 1
    departures = source.times(time_field) if time_field else None
    places = trip_places(*ends, departures and departure_hours(departures))
    terms = choose_terms(is_log, read_router(job)[0], departures, len(values))
    distances = terms.distances(places, job.progress.part(0.05, 0.2))
    is_complete = np.isfinite(np.column_stack([values, *places.extra.values()])).all(axis=1)
    reasons = screen_trips(places.extra["trip"], values, distances, is_complete, job.flag("CLEAN"))
    _set_aside(job, reasons)
    rows = np.flatnonzero(reasons == "")
    terms = replace(terms, shortest=float(distances[rows].min(initial=np.inf)))
    given = Observations.of(
        job, field, rows, terms.described(places.take(rows), distances[rows]), values[rows]
    )
    return replace(given, settings=replace(given.settings, intercept=is_log)), terms


def _set_aside(job: Job, reasons: Array) -> None:
    rows = np.flatnonzero(reasons != "")
    titles = reason_titles()
    for reason, count in Counter(reasons[rows]).items():
        job.warn(
            tr("{count:,} trips were set aside. {reason}.", count=count, reason=titles[reason])
        )
    job.outputs.copy(
        "OUTPUT_SET_ASIDE",
        job.source("INPUT"),
        {"reason": reasons[rows]},
        rows,
        tr("Trips set aside"),
    )
