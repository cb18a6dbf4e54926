"""Covariances as small parts that compose by sum and product."""
