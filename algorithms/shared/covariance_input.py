"""The parameters that describe a spatial covariance, and reading them."""

from __future__ import annotations

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.covariance.families import Exponential, Family, Gaussian, Matern, Spherical
from ...core.covariance.links import RESISTANCE, SHORTEST_PATH
from ...core.engine.estimation import MAX_EXACT
from ...core.models.kriging.euclidean import CovarianceSettings
from .form import Form
from .job import Job

LINK_METRICS = (None, SHORTEST_PATH, RESISTANCE)
POSITIVE = ("SILL", "RANGE", "R_LINK", "R_NODE1", "R_NODE2", "SILL_2", "RANGE_2", "RATIO")
OTHERS = ("NUGGET", "NETWORK_SHARE", "ANGLE")
PARAMETERS = (*POSITIVE, *OTHERS)
RATIOS = ("CO_SILL_RATIO", "CO_NUGGET_RATIO")
CORRELATIONS = ("CO_CORRELATION", "CO_NUGGET_CORRELATION")


def _families() -> list[str]:
    return [tr("Exponential"), tr("Matérn"), tr("Gaussian"), tr("Spherical")]


def declare_held(
    form: Form,
    name: str,
    label: str,
    meaning: str,
    maximum: float | None = None,
    advanced: bool = True,
) -> None:
    help_ = tr("{meaning} Given: held fixed. Empty: estimated.", meaning=meaning)
    form.number(name, label, help_, minimum=0, maximum=maximum, advanced=advanced)


def declare_family(form: Form, help_: str = "") -> None:
    form.choice(
        "FAMILY",
        tr("Covariance family"),
        help_
        or tr(
            "The shape of the Euclidean part. Automatic keeps the exponential unless another is "
            "clearly more likely; with a given range it is the exponential."
        ),
        [tr("Automatic"), *_families()],
        advanced=True,
    )
    form.number(
        "SMOOTHNESS",
        tr("Matérn smoothness"),
        tr("0.5 is the exponential, and larger is smoother. 1.5 and 2.5 are the fastest."),
        1.5,
        minimum=0.1,
        maximum=10,
        advanced=True,
    )


def declare_euclidean(form: Form) -> None:
    """``NUGGET``, ``SILL`` and ``RANGE``."""
    declare_held(
        form, "NUGGET", tr("Nugget τ²"), tr("The variance of one observation's own noise.")
    )
    declare_held(
        form, "SILL", tr("Sill σ²"), tr("The variance that neighbours share, without the nugget.")
    )
    meaning = tr("An exponential correlation falls to 0.37 at this distance, as in gstat.")
    declare_held(form, "RANGE", tr("Range r_euclid (m)"), meaning)


def declare_structure(form: Form) -> None:
    """Anisotropy and a nested structure."""
    form.flag(
        "ANISOTROPY",
        tr("Let the range depend on the direction"),
        tr("Geometric anisotropy. Giving its direction or its ratio also switches it on."),
        advanced=True,
    )
    label = tr("Direction of the longest range (degrees)")
    declare_held(form, "ANGLE", label, tr("Clockwise from north."), 360)
    declare_held(form, "RATIO", tr("Shortest over longest range"), tr("1 means no anisotropy."), 1)
    form.choice(
        "FAMILY_2",
        tr("Second, nested structure"),
        tr("Adds a second Euclidean covariance, for data that vary on two scales."),
        [tr("None"), *_families()],
        advanced=True,
    )
    declare_held(form, "SILL_2", tr("Second sill"), tr("The variance of the second structure."))
    declare_held(form, "RANGE_2", tr("Second range (m)"), tr("The range of the second structure."))


def declare_link_metric(form: Form, advanced: bool = True) -> None:
    form.choice(
        "LINK_METRIC",
        tr("Distance between stations"),
        tr(
            "On a network with loops the shortest path is valid only up to some r_link; resistance "
            "distance always is. Automatic takes the shortest path where it is certified."
        ),
        [tr("Automatic"), tr("Shortest path"), tr("Resistance")],
        advanced=advanced,
    )


def declare_hybrid(form: Form) -> None:
    """What a network adds to a kriging model, beside the layers of ``declare_network``."""
    form.flag(
        "STATION_TREND",
        tr("Put the distances to the station and the hub in the trend"),
        tr("Switch it off to let the network act through the covariance alone."),
        True,
        advanced=True,
    )
    declare_link_metric(form)
    declare_network_ranges(form)


def declare_network_ranges(form: Form, advanced: bool = True) -> None:
    meaning = tr("The share of the sill that spreads along the network, from 0 to 1.")
    declare_held(form, "NETWORK_SHARE", tr("Network share λ"), meaning, 1)
    ranges = {
        "R_LINK": tr("The range along the lines."),
        "R_NODE1": tr("The range from a station outwards."),
        "R_NODE2": tr("The range around a station; r_node1 may be at most π/2 times this."),
    }
    for name, meaning in ranges.items():
        declare_held(form, name, f"{name.lower()} (m)", meaning, advanced=advanced)


def declare_coregion(form: Form) -> None:
    """How the second variable of cokriging relates to the first."""
    meaning = tr("The second variable's variance over the first's.")
    declare_held(form, "CO_SILL_RATIO", tr("Second sill over the first"), meaning)
    declare_held(form, "CO_NUGGET_RATIO", tr("Second nugget over the first"), meaning)
    help_ = tr("{meaning} Given: held fixed. Empty: estimated.", meaning=tr("From −1 to 1."))
    labels = [tr("Correlation of the two signals"), tr("Correlation of the two nuggets")]
    for name, label in zip(CORRELATIONS, labels):
        form.number(name, label, help_, minimum=-1, maximum=1, advanced=True)


def declare_neighbours(form: Form) -> None:
    form.number(
        "NEIGHBOURS",
        tr("Neighbours"),
        tr(
            "Predict from so many of the most correlated observations. Empty: exact kriging up to "
            "{limit:,} observations, and local neighbourhoods above that.",
            limit=MAX_EXACT,
        ),
        minimum=1,
        whole=True,
        advanced=True,
    )


def read_given(job: Job) -> dict[str, float]:
    """The covariance parameters that the user holds fixed, by their names in ``core``."""
    given = {name: job.positive_number(name) for name in POSITIVE + RATIOS}
    given.update({name: job.optional_number(name) for name in OTHERS + CORRELATIONS})
    return {name.lower(): value for name, value in given.items() if value is not None}


def read_link_metric(job: Job) -> str | None:
    return LINK_METRICS[job.choice("LINK_METRIC")]


def read_family(job: Job, name: str = "FAMILY") -> Family | None:
    smoothness = job.number("SMOOTHNESS")
    matern = Exponential() if smoothness == 0.5 else Matern(smoothness)
    return (None, Exponential(), matern, Gaussian(), Spherical())[job.choice(name)]


def read_covariance(job: Job) -> CovarianceSettings:
    given = read_given(job)
    second = read_family(job, "FAMILY_2")
    if second is None and given.keys() & {"sill_2", "range_2"}:
        raise NetKrigError(
            tr("A second sill or range needs a second structure. Choose one, or empty them.")
        )
    anisotropic = job.flag("ANISOTROPY") or bool(given.keys() & {"angle", "ratio"})
    return CovarianceSettings(read_family(job), second, anisotropic, given)
