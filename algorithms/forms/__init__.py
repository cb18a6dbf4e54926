"""From a method's options to Processing's parameters, and from its result to the outputs."""
