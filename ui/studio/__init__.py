"""The model studio: a dock that leads from data, through a checked model, to result layers."""
