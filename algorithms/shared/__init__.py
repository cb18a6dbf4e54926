"""What all algorithms share: the base class, parameters, reading and writing."""
