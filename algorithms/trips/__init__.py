"""Travel times and flows."""

from ...core.base.language import tr


def title() -> str:
    return tr("Trips")


def tools() -> dict[str, str]:
    return {
        "traveltime": tr("Travel times from observed trips"),
        "odflows": tr("OD flows from zone totals"),
    }
