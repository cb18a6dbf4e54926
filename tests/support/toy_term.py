"""A covariance term in one file: ridges that run from north to south."""

from dataclasses import dataclass

import numpy as np

from netkrig.core.base.options import Flag
from netkrig.core.base.storage import saved
from netkrig.core.covariance.kernel import Kernel, Scaled
from netkrig.core.covariance.parameters import Fixable
from netkrig.core.covariance.term import OptionalTerm, optional

SILL = Fixable("ridge_sill", "Sill of the ridges", "How high they are.")
WIDTH = Fixable("ridge_width", "Width of the ridges", "From east to west.", unit="m")


@saved("ridge_kernel")
@dataclass(frozen=True)
class RidgeKernel(Kernel):
    """exp(−|Δ east|/width)."""

    def site_columns(self, sites):
        return {"east": sites["xy"][:, 0]}

    def evaluate(self, pairs, values, wanted):
        width = values[WIDTH.name]
        lag = pairs.distance("east") / width
        value = np.exp(-lag)
        return value, {WIDTH.name: value * lag / width} if WIDTH.name in wanted else {}

    def spaces(self, values):
        return [lambda sites: sites["east"][:, None] / values[WIDTH.name]]


@optional("ridges", Flag("Add ridges", "For values that are alike from north to south."))
class Ridges(OptionalTerm):
    fixable = (SILL, WIDTH)

    def kernel(self):
        return Scaled(SILL.name, RidgeKernel())

    def parameters(self, survey):
        return [
            SILL.as_variance(survey.variance, (0.5,)),
            WIDTH.as_range(survey.scales, survey.scales.starts()),
        ]
