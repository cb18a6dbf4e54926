"""Forecasting, with a backtest against the last value."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.base.language import tr
from ...core.models.spacetime.backtest import Backtest
from ...core.models.spacetime.clock import usual_step
from ...layers import styles
from ...reports.spacetime import backtest_section, course_section, model_section, new_report
from ..shared.base import Algorithm
from ..shared.form import GEOMETRIES, Form
from ..shared.job import Job
from ..shared.model_file import write_model
from .applying import write_predictions
from .fitting import Fitting, declare_fit, declare_outputs


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Forecasts the coming periods at any place. It carries on each site's level and "
                "the recent movement around it, and cannot foresee a turn of the market."
            ),
            tr(
                "Read the backtest first. It goes back to earlier origins, fits the model to what "
                "was known by then, and compares its forecasts with the guess that the last value "
                "stays. Save the model, and add each new period to it."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_fit(form)
        help_ = tr("Asymmetric kriging is Murakami's method as printed, on the separable model.")
        form.choice(
            "METHOD",
            tr("Method"),
            help_,
            [tr("Best valid model"), tr("Asymmetric kriging")],
            advanced=True,
        )
        help_ = tr("Each costs one more fit. 0 skips the backtest.")
        form.number(
            "ORIGINS",
            tr("Origins of the backtest"),
            help_,
            5,
            minimum=0,
            maximum=100,
            whole=True,
            advanced=True,
        )
        help_ = tr("How many periods ahead each origin is tested.")
        form.number(
            "HORIZON",
            tr("Horizon of the backtest"),
            help_,
            3,
            minimum=1,
            maximum=50,
            whole=True,
            advanced=True,
        )
        declare_outputs(form)
        help_ = tr("Each past forecast: origin, horizon, pred, std_err, observed and last_value.")
        form.vector_output("OUTPUT_BACKTEST", tr("Backtest"), help_, GEOMETRIES, create=False)
        form.result("RMSE", tr("RMSE one period ahead"))
        form.result("RMSE_LAST_VALUE", tr("The same for the last value"))

    def execute(self, job: Job) -> dict[str, Any]:
        fitting = Fitting.read(job, True, job.choice("METHOD") == 1)
        progress = job.progress
        given = fitting.observations
        origins = job.integer("ORIGINS")
        horizon = job.integer("HORIZON")
        share = 0.05 + 0.8 / (1 + origins)
        fit = fitting.fit(progress.part(0.05, share))
        backtest = Backtest.run(
            given.places,
            given.values,
            lambda rows, part: fitting.fit(part, rows).model,
            origins,
            horizon,
            progress.part(share, 0.85),
        )
        write_predictions(job, fit.model, given.field, fitting.targets, progress.part(0.85, 0.98))
        write_model(job, "spacetime", fit.model, given.field)
        scores = [] if backtest is None else backtest.scores()
        numbers = fitting.fitted_values(fit)
        if backtest is not None:
            _write_backtest(fitting, backtest)
        if job.wants("REPORT"):
            report = new_report(tr("Forecast of {field}", field=given.field), fit, fitting.settings)
            scale = fit.model.transform.scale_name(given.field)
            times = fit.model.times
            backtest_section(report, scores, scale)
            end = max(fitting.targets.times.max(), times.max() + horizon * usual_step(times))
            course_section(report, fit.model, given.places, given.values, fitting.courses(), end)
            model_section(report, fit, fitting.settings, scale)
            job.write_report(report)
        first: list[float | None] = (
            [scores[0].model.rmse, scores[0].last_value.rmse] if scores else [None, None]
        )
        return {"RMSE": first[0], "RMSE_LAST_VALUE": first[1], **numbers}


def _write_backtest(fitting: Fitting, backtest: Backtest) -> None:
    given = fitting.observations
    errors = np.sqrt(backtest.variances)
    columns = {
        "origin": fitting.clock.shown(backtest.origins),
        "horizon": backtest.horizons,
        "pred": backtest.forecasts,
        "std_err": errors,
        "observed": backtest.values,
        "last_value": np.where(backtest.has_history, backtest.last_values, np.nan),
        "residual": backtest.observed - backtest.centres,
    }
    rows = given.rows[backtest.rows]
    fitting.job.outputs.copy(
        "OUTPUT_BACKTEST", given.source, columns, rows, tr("Backtest"), styles.residuals()
    )
