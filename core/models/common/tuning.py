"""The constants that choose a model and calibrate its intervals, each with what it gains.

A gain is by how much the scorecard's cases for tuning get worse without the mechanism: in their
geometric mean, and in the case that suffers most. ``scripts/bench ablation`` measures it.
Margins are in log likelihood.
"""

from __future__ import annotations

import numpy as np

# The search among structures.

# What a further term must gain. RMSE 2.3%, and 20% in Singapore.
TERM_MARGIN = 4.0
# What another family must gain on the exponential, where the user has fixed a parameter. No case
# of the scorecard does so; it keeps a given range from changing its meaning by chance.
RIVAL_MARGIN = 2.0
# As a share of the variance. The optimiser could not leave a start at zero.
LEAST_STARTING_NUGGET = 0.02
# The fit adds these multiples of each logarithm. Interval score: the nugget's 0.7% and 9.2%, and
# that of the ratio of the ranges 0.6% and 3.8%.
LOG_PRIORS = {"nugget": 1.0, "ratio": 2.0}

# The average of families.

# Interval score 0.7% and 4.7% against the best member alone. Each member costs a map.
MOST_MEMBERS = 8
ROWS_OF_ALL_MEMBERS = 3000
# Members further behind the best are dropped. That saves their time, and changes no RMSE by 0.3%.
PLAUSIBLE = 6.0
# Members weigh as this root of their likelihood. Interval score 0.0% and 1.4%.
TEMPERATURE = 4.0
# Of squared z-scores. More of it loosens the weights. Interval score 0.2% and 2.6%.
USUAL_SCATTER = 4.0
# Members with a direction: RMSE 0.7%, and 9.6% for Swiss rain.
LEAST_FOR_ANISOTROPY = 40
# A ratio of the ranges above this is no direction.
ROUND = 0.95
# RMSE 0.1%, and 1.4% in Lucas County.
ANISOTROPY_COST_OF_A_ROW = 0.005

# The automatic transform.

# What the logarithm must gain. It spares single cases up to 17% in interval score, and costs 0.4%
# in the mean. The margin gains only in Ozone ahead, 15%, which is not a case for tuning.
LOG_MARGIN = 2.0
# From this share on, zeros get their own model. Interval score 0.7%, and 15% for Rain.
SHARE_OF_ZEROS = 0.1

# Covariates.

# Between categories, as a share of the residual variance. Pooling gives rare ones a usable error,
# and changes no RMSE by 1%. The limits on wild values beside it gain 2.8% in Tokyo+.
LEAST_SPREAD_OF_EFFECTS = 0.05

# The factors on the variance. All gains are in interval score.

# Of the slopes in the level, 1.1% and 8.4%, and then in the remoteness, 0.9% and 28% in France.
PRIOR_SPREADS = np.array([0.4, 0.4, 0.3, 0.3])
# The pulls of the local factor towards 1 that are tried, and what it must gain. 1.3% and 18%.
PRIOR_COUNTS = (np.inf, 100.0, 40.0, 15.0, 6.0)
LOCAL_MARGIN = 1.0
# A squared z-score counts as no more than this. 0.1% and 1.9%.
LARGEST_SQUARE = 12.0
# With so many errors, their own tails count half. 0.0% and 3.4%.
TAIL_PRIOR_COUNT = 300
# What a covariance takes from Student's degrees of freedom. −0.1% and 1.2%.
COVARIANCE_PARAMETERS = 3
