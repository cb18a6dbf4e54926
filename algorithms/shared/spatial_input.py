"""The inputs of a spatial fit, which several tools take alike."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.base.arrays import Array
from ...core.base.language import tr
from ...core.base.progress import Progress
from ...core.models.kriging.euclidean import CovarianceSettings
from ...core.models.kriging.hybrid import NetworkSettings
from ...core.models.kriging.places import StationAccess
from ...core.models.kriging.spatial import NETWORK_PARAMETERS, SpatialFit, fit_spatial
from ...core.models.kriging.training import Training
from . import covariance_input as covariance
from .form import Form
from .job import Job
from .network_input import NetworkInput, declare_network, read_network
from .observations import (
    Observations,
    declare_known_errors,
    declare_observations,
    read_observations,
)
from .targets import Targets


def declare_spatial_fit(form: Form) -> None:
    declare_observations(form)
    declare_network(form, required=False)
    covariance.declare_family(form)
    covariance.declare_euclidean(form)
    covariance.declare_hybrid(form)
    covariance.declare_structure(form)
    declare_known_errors(form)
    covariance.declare_neighbours(form)


@dataclass(frozen=True)
class SpatialInput:
    job: Job
    observations: Observations
    network: NetworkInput | None
    training: Training
    covariance: CovarianceSettings

    @classmethod
    def read(cls, job: Job) -> SpatialInput:
        settings = covariance.read_covariance(job)
        observations = read_observations(job)
        network = read_network(job)
        training = observations.training(job, station_access(job, network))
        return cls(job, observations, network, training, settings)

    def fit(
        self, targets: Targets | None, progress: Progress, more: Array | None = None
    ) -> SpatialFit:
        """``more`` gives further places that the certificate must cover."""
        network = network_settings(self.job, self.network, targets)
        if network is not None and more is not None:
            network = replace(
                network,
                target_cells=np.union1d(network.target_cells, network.graph.nearest(more)[0]),
            )
        neighbours = self.job.optional_integer("NEIGHBOURS")
        with self.observations.source.blame(self.observations.field):
            return fit_spatial(
                self.training, self.covariance, network, neighbours, progress, self.job.executor
            )


def station_access(job: Job, network: NetworkInput | None) -> StationAccess | None:
    if network is None:
        if held := [name.upper() for name in NETWORK_PARAMETERS if job.given(name.upper())]:
            job.warn(tr("There is no network, so {names} had no effect.", names=", ".join(held)))
        return None
    in_trend = job.flag("STATION_TREND")
    return StationAccess.of(network.graph, network.prepared.hub_distance, in_trend, job.progress)


def network_settings(
    job: Job, network: NetworkInput | None, targets: Targets | None
) -> NetworkSettings | None:
    if network is None:
        return None
    cells = np.zeros(0, np.intp) if targets is None else targets.cells(network.graph, job.progress)
    metric = covariance.read_link_metric(job)
    given = covariance.read_given(job)
    return NetworkSettings(network.graph, metric, given, cells)
