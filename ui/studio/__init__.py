"""The model studio: a dock for seeing a kriging model and trying its parameters."""
