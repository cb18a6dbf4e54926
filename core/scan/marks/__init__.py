"""Scans of what individuals carry: a value, a category or a survival time."""
