"""Kriging in space and time."""

from ...core.base.language import tr


def title() -> str:
    return tr("Space-time")


def tools() -> dict[str, str]:
    return {
        "spacetimekrige": tr("Krige in space and time"),
        "forecast": tr("Forecast"),
        "updatemodel": tr("Add a period to a model"),
    }
