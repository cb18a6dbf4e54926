"""The one kriging engine: fitting, solving, validating and predicting."""
