"""The one kriging engine: likelihoods, the optimiser, solvers, neighbours and validation."""
