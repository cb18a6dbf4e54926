"""The two ways in which a computation ends early."""


class NetKrigError(ValueError):
    """Input that cannot be used. The text gives the value, the rule and the remedy."""


class Cancelled(Exception):
    """The user asked to stop."""
