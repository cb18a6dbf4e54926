"""The log residuals of gravity: fitted on the observed pairs of zones, and kriged at all pairs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...base.arrays import Array
from ...base.executor import Threads
from ...base.language import tr
from ...base.linear_algebra import product
from ...base.progress import Progress
from ...base.rows import distinct_rows
from ...covariance.families import Exponential
from ...covariance.term import Structure
from ...covariance.terms.trips import TripField
from ...engine.estimation import DEFAULT_NEIGHBOURS
from ...engine.exact import ExactSolver
from ..common.kriging_model import KrigingModel
from ..common.training import Training, TrendSettings
from ..kriging.fitting import Plan, fit_covariance
from .gravity import ObservedFlows, Zones
from .travel_times import trip_places

# Added to counts before their logarithm, since many are zero.
CONTINUITY = 0.5
# For more observed pairs, the exact likelihood would take longer than kriging a million pairs.
MOST_FITTED_EXACTLY = 2000
# The system of so many observed pairs takes 650 MB.
MOST_SOLVED = 9000
# For up to so many pairs, a neighbourhood for each is about as quick as that system.
FEW_PAIRS = 50_000
# Of the trapezoidal rule in ln t. Its error falls as exp(−π²/step), and is 10⁻⁸ here.
STEP = 0.5
# A Gaussian counts as zero beyond this exponent.
NEGLIGIBLE = 21.0
# Places closer than this share of the range count as one.
SAME_PLACE = 1e-9
# A matrix with a smaller share of entries is multiplied faster as a sparse one.
SPARSE = 0.03
PAIRS_IN_A_BLOCK = 4_000_000


def fit_residuals(
    zones: Zones, gravity: Array, observed: ObservedFlows, progress: Progress
) -> KrigingModel:
    """An exponential covariance in four dimensions, with a Poisson count's noise."""
    expected = observed.of(gravity) + CONTINUITY
    residuals = np.log((observed.flows + CONTINUITY) / expected)
    places = trip_places(zones.xy[observed.origins], zones.xy[observed.destinations])
    training = Training.of(places.adding(error=expected**-0.5), residuals, TrendSettings())
    plan = Plan((Structure(TripField(Exponential())),))
    count = len(training)
    if not (MOST_FITTED_EXACTLY < count <= MOST_SOLVED and gravity.size > FEW_PAIRS):
        return fit_covariance(training, plan, progress).best.model
    progress.info(tr("Exact kriging on {count:,} pairs, with a Vecchia likelihood.", count=count))
    plan = replace(plan, neighbours=DEFAULT_NEIGHBOURS)
    model = fit_covariance(training, plan, replace(progress, info=lambda _: None)).best.model
    return replace(model, local=None)


def kriged_residuals(
    model: KrigingModel, zones: Zones, observed: ObservedFlows, progress: Progress
) -> Iterator[tuple[slice, Array]]:
    """Some origins at a time, with the kriged mean (origins, zones) to every destination."""
    if model.neighbours is not None:
        strips = zones.strips()
        found = Threads(progress.threads).map(_pair_by_pair, (model, zones.xy), strips, progress)
        yield from zip(strips, found)
        return
    mean, weights = _dual_form(model, progress.still())
    xy = zones.xy / model.values["range"]
    for rows, sums in exponential_sums(xy, observed._replace(flows=weights), progress):
        yield rows, mean + model.values["sill"] * sums


def _pair_by_pair(shared: tuple[KrigingModel, Array], rows: slice) -> Array:
    model, xy = shared
    origins = xy[rows]
    trips = trip_places(np.repeat(origins, len(xy), axis=0), np.tile(xy, (len(origins), 1)))
    return model.predict(trips).centre.reshape(len(origins), -1)


def _dual_form(model: KrigingModel, progress: Progress) -> tuple[float, Array]:
    """The mean m and the weights w (k,) with which a prediction is m + Σ w·covariance."""
    solver = ExactSolver(model.problem, model.values, progress)
    return float(solver.trend.coefficients[0]), solver.solved[:, -1]


def exponential_sums(
    xy: Array, weights: ObservedFlows, progress: Progress
) -> Iterator[tuple[slice, Array]]:
    """Σ w·exp(−h) over some pairs of the places (n, 2), at every pair; some origins at a time.

    Between two pairs h² = a² + b², with a between their origins and b between their destinations.
    exp(−h) is a mixture of Gaussians exp(−t·h²), each of which is exp(−t·a²)·exp(−t·b²). So each
    adds A·W·Bᵀ, where W holds the weights by origin and destination. Some forty such products
    replace n²·k exponentials.
    """
    starts, rows = np.unique(weights.origins, return_inverse=True)
    ends, columns = np.unique(weights.destinations, return_inverse=True)
    table = sparse.csr_matrix((weights.flows, (rows, columns)), (len(starts), len(ends)))
    gaussians = _gaussians(xy)
    size = max(1, PAIRS_IN_A_BLOCK // len(xy))
    blocks = [slice(start, start + size) for start in range(0, len(xy), size)]
    for origins, part in progress.parts(blocks):
        to_starts = cdist(xy[starts], xy[origins], "sqeuclidean")
        sums = np.zeros((len(xy), len(xy[origins])))
        for destinations, step in part.parts(blocks):
            to_ends = cdist(xy[destinations], xy[ends], "sqeuclidean")
            for rate, share in step.each(gaussians):
                carried = (share * table).T @ _gaussian(to_starts, rate)
                sums[destinations] += _times(_gaussian(to_ends, rate), carried)
        yield origins, sums.T


def _gaussians(xy: Array) -> list[tuple[float, float]]:
    """The rate t and the share of each, from exp(−h) = ∫ exp(−t·h² − 1/4t) / √(4πt) d ln t."""
    places = distinct_rows(xy)[0]
    gap = max(cKDTree(places).query(places, 2)[0][:, 1].min(), SAME_PLACE)
    widest = 1 / (4 * NEGLIGIBLE)
    narrowest = max(NEGLIGIBLE / gap**2, widest)
    rates = np.exp(np.arange(np.log(widest), np.log(narrowest) + STEP, STEP))
    shares = STEP * np.exp(-1 / (4 * rates)) / np.sqrt(4 * np.pi * rates)
    # The last reaches no other place, so it stands for all narrower ones.
    shares[-1] += 1 - shares.sum()
    return list(zip(rates.tolist(), shares.tolist()))


def _gaussian(squares: Array, rate: float) -> Array:
    is_near = squares < NEGLIGIBLE / rate
    return np.exp(-rate * squares, out=np.zeros(squares.shape), where=is_near)


def _times(left: Array, right: Array) -> Array:
    is_sparse = np.count_nonzero(left) < SPARSE * left.size
    return sparse.csr_matrix(left) @ right if is_sparse else product(left, right)
