"""What every kind of model is made of: places, trends, transforms, predictions, the protocol."""
