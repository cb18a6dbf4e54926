"""The ways in which a computation ends early."""


class NetKrigError(ValueError):
    """Input that cannot be used. The text gives the value, the rule and the remedy."""


class TooFewRows(NetKrigError):
    """``Table.blame`` adds which fields cost the rows."""


class OutOfMemory(NetKrigError, MemoryError):
    """For scripts, which may catch either."""


class Cancelled(Exception):
    """The user asked to stop."""
