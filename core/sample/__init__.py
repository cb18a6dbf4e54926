"""A simulated town to try every tool on."""
