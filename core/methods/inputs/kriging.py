"""Everything that a fit in space, or in space and time, needs: read, checked and planned."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Choice, Flag
from ...base.progress import Progress
from ...base.settings import Several
from ...covariance.network import cells_holding, check_node_ranges
from ...covariance.term import Structure, Term
from ...covariance.terms.along_network import AlongNetwork
from ...covariance.terms.site_levels import SiteLevels
from ...covariance.terms.space_time import (
    PHI,
    SPACE_TIME_TERMS,
    TIME_RANGE,
    LastingField,
    MetricField,
    SeparableField,
    sum_terms,
)
from ...models.common.clock import Clock
from ...models.common.places import StationAccess
from ...models.common.training import Training
from ...models.kriging.cokriging import SecondVariable
from ...models.kriging.effects import curved_effects
from ...models.kriging.fitting import LOG_PRIORS, Fit, Plan, fit_covariance
from ...models.kriging.hybrid import NetworkPlan
from ...models.spacetime.model import changing_covariates, timing_of
from ...models.spacetime.variograms import slope_ratio
from .counted_once import counted_once
from .covariances import (
    FieldSettings,
    HybridSettings,
    NeighbourSettings,
    ShapeSettings,
    family_choice,
)
from .networks import HubSettings, NetworkInput, read_railway
from .observations import KnownErrorSettings, Observations, ObservationSettings
from .panels import NEEDS_TIMES, PanelSettings
from .site_matching import has_repeats, register_of
from .targets import Observed, Targets

STRUCTURES = {"sum": Phrase("Sum"), "metric": Phrase("Metric"), "separable": Phrase("Separable")}


class KrigingSettings(HubSettings, ShapeSettings, HybridSettings, NeighbourSettings):
    """The network and the covariance of any kriging in the plane."""

    curved: str = Choice(
        Phrase("Let the effects of covariates bend"),
        Phrase(
            "They may then also differ from place to place. Automatic does so if that validates "
            "better, unless a family or a parameter is given."
        ),
        {"automatic": Phrase("Automatic"), "always": Phrase("Always"), "never": Phrase("Never")},
        advanced=True,
        needs=["covariates", "covariate_rasters"],
    )


class SpatialSettings(KnownErrorSettings, KrigingSettings):
    """With observations that have no times."""


class SpaceTimeSettings(ObservationSettings, PanelSettings, KrigingSettings):
    """With observations that have times."""

    family: str = family_choice(
        Phrase("Of the spatial part. Automatic is the exponential; Inoue prints the Gaussian.")
    )
    structure: str = Choice(
        Phrase("Space-time covariance"),
        Phrase(
            "The sum of a lasting field, a level for each site, a common course and local courses "
            "suits prices. The metric model treats time as a third distance; the separable one "
            "multiplies a correlation in space by one in time."
        ),
        STRUCTURES,
        advanced=True,
        needs=NEEDS_TIMES,
    )
    _in_time = Several(lambda: [fixable for term in SPACE_TIME_TERMS for fixable in term.fixable])
    slope_ratio: bool = Flag(
        Phrase("Take φ from the slopes of the variograms"),
        Phrase("Inoue's rule for the metric model. Off: φ is estimated by likelihood."),
        advanced=True,
        needs=["structure=metric"],
    )

    def free_parameters(self) -> int:
        if not self.is_timed:
            return super().free_parameters()
        of_sum = [
            fixable.name
            for term in SPACE_TIME_TERMS
            for fixable in term.fixable
            if fixable is not PHI
        ]
        names = set(of_sum) if self.structure == "sum" else {TIME_RANGE.name}
        return super().free_parameters() + len(names - self.fixed.keys())


@dataclass(frozen=True)
class KrigingInput:
    """Observations with their network, and what is to be fitted to them."""

    settings: KrigingSettings
    observations: Observations
    network: NetworkInput | None
    training: Training
    targets: Targets | None = None
    """The certificate covers their cells."""
    second: SecondVariable | None = None
    added: Sequence[Term] = ()
    """Terms beyond those that the settings ask for."""
    copies: Observations | None = None
    """The rows that only repeat the value of one of the ``observations`` at another place."""

    @classmethod
    def of(
        cls,
        settings: KrigingSettings,
        observations: Observations,
        progress: Progress,
        *,
        keeps_copies: bool = False,
    ) -> KrigingInput:
        copies = None
        if not keeps_copies:
            observations, copies = counted_once(observations)
        network = read_railway(settings, progress)
        access = None
        if network is not None:
            check_node_ranges(settings.fixed)
            to_hub = network.prepared.hub_distance
            access = StationAccess.of(network.graph, to_hub, settings.station_trend, progress)
        free = settings.free_parameters()
        if network is not None:
            free += sum(fixable.name not in settings.fixed for fixable in AlongNetwork.fixable)
        training = observations.training(access, progress, free)
        return cls(settings, observations, network, training, copies=copies)

    def earlier(self, rows: Array, progress: Progress) -> KrigingInput:
        """With these observations, as if there were no others."""
        observations = self.observations.take(rows)
        training = observations.training(self.training.maker.access, progress)
        return replace(self, observations=observations, training=training)

    def plan(self, rivals: Sequence[Structure]) -> Plan:
        """To fit these structures."""
        settings = self.settings
        network = self._network_plan()
        plan = Plan(
            rivals, settings.fixed, settings.neighbours, network=network, second=self.second
        )
        plan = plan.adding(self.added)
        curved = curved_effects(self.training)
        if curved is not None and settings.curved == "always":
            return plan.adding([curved])
        if settings.curved == "automatic" and self.is_automatic:
            return replace(plan, curved=curved)
        return plan

    @property
    def is_automatic(self) -> bool:
        """Whether the model is ours to choose, and is no particular method's."""
        return self.settings.is_automatic and self.second is None and not self.added

    def spatial_plan(self) -> Plan:
        """To fit the plane's families: their average, unless the user has a model in mind."""
        plan = self.plan(self.settings.spatial_rivals())
        if not self.is_automatic:
            return plan
        if has_repeats(self.training.for_estimation().sites["xy"]):
            plan = plan.adding([SiteLevels()])
        return replace(plan, averages=True, log_priors=LOG_PRIORS)

    def fit(self, plan: Plan, progress: Progress) -> Fit:
        with self.observations.table.blame(self.observations.field):
            return fit_covariance(self.training, plan, progress)

    def _network_plan(self) -> NetworkPlan | None:
        if self.network is None:
            return None
        graph = self.network.graph
        cells = cells_holding(graph, self.targets or ())
        if self.second is not None:
            cells = np.union1d(cells, cells_holding(graph, [self.second.xy]))
        if self.copies is not None:
            cells = np.union1d(cells, cells_holding(graph, [self.copies.places.xy]))
        metric = None if self.settings.link_metric == "automatic" else self.settings.link_metric
        return NetworkPlan(graph, metric, cells, self.settings.every_cell)


def observed_by(training: Training, clock: Clock | None) -> Observed:
    """What the targets of a model that is fitted to these observations will need."""
    sites = training.sites
    maker = training.maker
    if clock is None:
        register = register_of(sites["xy"], None) if has_repeats(sites["xy"]) else None
        return Observed(sites["xy"], maker.typical, register=register)
    changing = changing_covariates(training)
    return Observed(sites["xy"], maker.typical, clock, sites["time"], changing, maker.register)


def space_time_structure(
    settings: FieldSettings,
    kind: str,
    training: Training,
    clock: Clock,
    progress: Progress,
    *,
    by_slopes: bool = False,
) -> Structure:
    """The terms of one of ``STRUCTURES``. With ``by_slopes``, the metric one's φ is Inoue's."""
    family = settings.families()[0]
    timing = timing_of(training, clock)
    if kind == "sum":
        lasting = LastingField(family, settings.is_anisotropic, timing)
        return settings.structure_around(lasting, sum_terms(timing))
    if kind == "separable":
        separable = SeparableField(family, settings.is_anisotropic, timing)
        return settings.structure_around(separable)
    if settings.is_anisotropic:
        raise NetKrigError(
            tr(
                "The metric model is alike in all directions. Switch off the anisotropy, or choose "
                "the sum or the separable model."
            )
        )
    phi = settings.fixed.get("phi")
    if by_slopes and phi is None:
        phi = slope_ratio(training.sites, training.residuals(), progress)
    elif by_slopes:
        settings.warn_unused(["slope_ratio"], tr("φ is given."), progress.warn)
    return settings.structure_around(MetricField(family, timing=timing, phi=phi))
