"""Kriging in space and time, and forecasts, on the one engine."""
