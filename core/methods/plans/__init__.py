"""From what was read to the terms that the pipeline is to fit."""
