"""The constants that choose a model and calibrate its intervals."""

from __future__ import annotations

import numpy as np

TERM_MARGIN = 4.0
RIVAL_MARGIN = 2.0
LEAST_STARTING_NUGGET = 0.02
LOG_PRIORS = {"nugget": 1.0, "ratio": 2.0}
PLAUSIBLE = 6.0
ANISOTROPY_COST_OF_A_ROW = 0.005
USUAL_SCATTER = 4.0
MOST_MEMBERS = 8
ROWS_OF_ALL_MEMBERS = 3000
LEAST_FOR_ANISOTROPY = 40
ROUND = 0.95
LARGEST_SQUARE = 12.0
PRIOR_SPREADS = np.array([0.4, 0.4, 0.3, 0.3])
PRIOR_COUNTS = (np.inf, 100.0, 40.0, 15.0, 6.0)
TAIL_PRIOR_COUNT = 300
COVARIANCE_PARAMETERS = 3
LOCAL_MARGIN = 1.0
TEMPERATURE = 4.0
