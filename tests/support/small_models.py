"""Small simulated models, with the dense matrices that tests check them against."""

import numpy as np
from scipy.spatial.distance import cdist

from netkrig.core.covariance.families import Exponential
from netkrig.core.covariance.term import Structure
from netkrig.core.covariance.terms.spatial_field import SpatialField
from netkrig.core.models.common.places import Places
from netkrig.core.models.common.training import Training, TrendSettings
from netkrig.core.models.kriging.fitting import Plan, fit_covariance

RNG = np.random.default_rng(0)
XY = RNG.uniform(0, 1000, (30, 2))
VALUES = np.exp(np.sin(XY[:, 0] / 250) + RNG.normal(0, 0.3, 30))
TARGETS = RNG.uniform(0, 1000, (6, 2))
PLANE = Structure(SpatialField(Exponential()))


def fitted(reach=300.0, xy=XY, values=VALUES, neighbours=None, **trend):
    """With a sill of 1 and a nugget of 0.1."""
    training = Training.of(Places(xy), values, TrendSettings(**trend))
    fixed = {"sill": 1.0, "nugget": 0.1, "range": reach}
    return fit_covariance(training, Plan([PLANE], fixed, neighbours)).best


def posterior(targets, reach=300.0, xy=XY, values=VALUES):
    """The mean and covariance of that model's surface, from the bordered system."""
    count = len(xy)
    system = np.ones((count + 1, count + 1))
    system[:count, :count] = np.exp(-cdist(xy, xy) / reach) + 0.1 * np.eye(count)
    system[count, count] = 0
    right = np.vstack([np.exp(-cdist(xy, targets) / reach), np.ones(len(targets))])
    weights = np.linalg.solve(system, right)
    return values @ weights[:count], np.exp(-cdist(targets, targets) / reach) - right.T @ weights


def left_out(groups, reach=300.0, xy=XY, values=VALUES):
    """The errors and their variances, with the system solved anew without each group."""
    errors, variances = np.empty((2, len(xy)))
    for group in np.unique(groups):
        own = groups == group
        mean, covariance = posterior(xy[own], reach, xy[~own], values[~own])
        errors[own], variances[own] = values[own] - mean, covariance.diagonal() + 0.1
    return errors, variances


def field(count, seed=0, reach=300.0, noise=0.3, stretch=1.0):
    """Places, and an exponential field with noise. The stretch lengthens its range north."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (count, 2))
    squeezed = xy / (1, stretch)
    factor = np.linalg.cholesky(np.exp(-cdist(squeezed, squeezed) / reach))
    return xy, factor @ rng.normal(size=count) + rng.normal(0, noise, count)
