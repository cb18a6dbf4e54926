"""Kriging in space: trends, transforms, the fitted model, and what is computed from it."""
