"""The plans of kriging in the plane, with or without stations and times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.progress import Progress
from ...covariance.network import cells_holding, check_node_ranges
from ...covariance.term import Structure, Term
from ...covariance.terms.along_network import AlongNetwork
from ...covariance.terms.site_levels import SiteLevels
from ...covariance.terms.space_time import LastingField, MetricField, SeparableField, sum_terms
from ...models.common import tuning
from ...models.common.clock import Clock
from ...models.common.places import StationAccess
from ...models.common.training import Training
from ...models.common.varying import varying_effects
from ...models.kriging.cokriging import SecondVariable
from ...models.kriging.effects import curved_effects
from ...models.kriging.fitting import Plan
from ...models.kriging.hybrid import NetworkPlan
from ...models.spacetime.model import timing_of
from ...models.spacetime.variograms import slope_ratio
from ..inputs.covariances import FieldSettings
from ..inputs.kriging import KrigingSettings, observed_by
from ..inputs.networks import NetworkInput, read_railway
from ..inputs.observations import Observations
from ..inputs.site_matching import has_repeats
from ..inputs.targets import Targets, TargetSettings, read_targets
from ..sample import Sample
from .cycles import seeks_cycles, with_cycles


@dataclass(frozen=True)
class InPlane:
    """Observations with their network, and what is to be fitted to them."""

    settings: KrigingSettings
    sample: Sample
    network: NetworkInput | None
    targets: Targets | None = None
    """The certificate covers their cells."""
    second: SecondVariable | None = None
    constant: Sequence[str] | None = None
    """For a model whose coefficients vary: the covariates whose coefficients do not."""

    @classmethod
    def of(
        cls,
        settings: KrigingSettings,
        observations: Observations,
        progress: Progress,
        *,
        keeps_copies: bool = False,
    ) -> InPlane:
        network = read_railway(settings, progress)
        access = None
        free = settings.free_parameters()
        if network is not None:
            check_node_ranges(settings.fixed)
            to_hub = network.prepared.hub_distance
            access = StationAccess.of(network.graph, to_hub, settings.station_trend, progress)
            free += sum(each.name not in settings.fixed for each in AlongNetwork.fixable)
        observations = observations.for_model(is_automatic=settings.is_automatic)
        sample = Sample.of(observations, progress, free, access, keeps_copies=keeps_copies)
        return cls(settings, sample, network)

    def with_targets(
        self, settings: TargetSettings, *, ahead: bool = False
    ) -> tuple[InPlane, Targets]:
        observations = self.sample.observations
        observed = observed_by(self.sample.training, observations.clock)
        targets = read_targets(settings, observed, observations.table.workspace, ahead=ahead)
        return replace(self, targets=targets), targets

    @property
    def added(self) -> Sequence[Term]:
        """Terms beyond those that the settings ask for."""
        if self.constant is None:
            return ()
        return varying_effects(self.sample.training.maker.trend, self.constant)

    def part(self, sample: Sample, rows: Array) -> InPlane:
        """For a sample that has these rows of the whole."""
        second = self.second and self.second.beside(rows, len(self.sample.training))
        return replace(self, sample=sample, targets=None, second=second)

    def plan_for(self, sample: Sample, rows: Array) -> Plan:
        return self.part(sample, rows).plan()

    def plan_of(self, rivals: Sequence[Structure]) -> Plan:
        """To fit these structures."""
        settings = self.settings
        # Only a model that is ours to choose, and no particular method's.
        is_automatic = settings.is_automatic and self.second is None and not self.added
        plan = Plan(
            rivals,
            settings.fixed,
            settings.neighbours,
            network=self._network_plan(),
            second=self.second,
            calibrates=is_automatic,
        ).adding(self.added)
        curved = curved_effects(self.sample.training)
        if curved is not None and settings.curved == "always":
            return plan.adding([curved])
        if curved is not None and settings.curved == "automatic" and is_automatic:
            return replace(plan, optional=[curved])
        return plan

    def plan(self) -> Plan:
        """To fit the plane's families: their average, unless the user has a model in mind."""
        plan = self.plan_of(self.settings.spatial_rivals())
        if not plan.calibrates:
            return plan
        if has_repeats(self.sample.training.for_estimation().sites["xy"]):
            plan = plan.adding([SiteLevels()])
        return replace(plan, averages=True, log_priors=tuning.LOG_PRIORS)

    def plan_in_time(self, kind: str, clock: Clock, progress: Progress) -> Plan:
        """To fit one of ``STRUCTURES``."""
        observations = self.sample.observations
        with observations.table.blame(observations.field):
            training = self.sample.training
            structure = space_time_structure(self.settings, kind, training, clock, progress)
        plan = self.plan_of([structure])
        if kind == "sum" and seeks_cycles(self.settings):
            plan = with_cycles(plan, training, clock)
        if kind == "metric" and plan.network is not None:
            progress.warn(
                tr("The metric model has no network part, so the network acts on the trend alone.")
            )
            return replace(plan, network=None)
        return plan

    def _network_plan(self) -> NetworkPlan | None:
        if self.network is None:
            return None
        graph = self.network.graph
        cells = cells_holding(graph, self.targets or ())
        if self.second is not None:
            cells = np.union1d(cells, cells_holding(graph, [self.second.xy]))
        if self.sample.copies is not None:
            cells = np.union1d(cells, cells_holding(graph, [self.sample.copies.places.xy]))
        metric = None if self.settings.link_metric == "automatic" else self.settings.link_metric
        return NetworkPlan(graph, metric, cells, self.settings.every_cell)


def space_time_structure(
    settings: FieldSettings,
    kind: str,
    training: Training,
    clock: Clock,
    progress: Progress,
) -> Structure:
    """The terms of one of ``STRUCTURES``."""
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
    by_slopes = settings.is_set("slope_ratio")
    phi = settings.fixed.get("phi")
    if by_slopes and phi is None:
        phi = slope_ratio(training.sites, training.residuals(), progress)
    elif by_slopes:
        settings.warn_unused(["slope_ratio"], tr("φ is given."), progress.warn)
    return settings.structure_around(MetricField(family, timing=timing, phi=phi))
