"""Outputs that several methods give, each with the options that ask for it."""
