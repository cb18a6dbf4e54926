"""Peers on the tables in the working folder: known (x, y, value, covariates), targets, model."""

import re
import sys
import time
from pathlib import Path

import gpboost
import numpy as np
from mgwr.gwr import GWR
from mgwr.sel_bw import Sel_BW
from pykrige import OrdinaryKriging


def pykrige_given(known, targets, model):
    nugget, sill, range_ = model
    parameters = {"nugget": nugget, "psill": sill, "range": 3 * range_}
    kriging = OrdinaryKriging(*known.T, "exponential", parameters)
    return np.column_stack(kriging.execute("points", *targets.T))


def pykrige_automatic(known, targets):
    return np.column_stack(OrdinaryKriging(*known.T, "exponential").execute("points", *targets.T))


def gpboost_fit(known):
    # It reads its arrays as contiguous memory.
    xy, values = known[:, :2].copy(), known[:, 2].copy()
    model = gpboost.GPModel(
        gp_coords=xy, cov_function="exponential", gp_approx="vecchia", num_neighbors=30
    )
    model.fit(y=values, X=np.ones((len(known), 1)))
    return np.asarray(model.get_cov_pars()).ravel()[:3]


def mgwr_search(known):
    arguments = known[:, :2], known[:, 2:3], known[:, 3:]
    neighbours = Sel_BW(*arguments).search()
    return [neighbours, GWR(*arguments, neighbours).fit().aicc]


if __name__ == "__main__":
    tables = {path.stem: np.loadtxt(path) for path in Path().glob("*.txt")}
    start = time.perf_counter()
    answer = globals()[sys.argv[1]](**tables)
    seconds = time.perf_counter() - start
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    np.savetxt("cost.txt", [seconds, int(peak)])
    np.savetxt("answer.txt", answer)
