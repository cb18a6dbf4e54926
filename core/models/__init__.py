"""Fitted models, and the one driver that fits their covariances."""
