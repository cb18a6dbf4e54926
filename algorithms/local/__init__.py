"""Models whose coefficients differ from place to place."""

from ...core.base.language import tr


def title() -> str:
    return tr("Local models")


def tools() -> dict[str, str]:
    return {
        "gwr": tr("Geographically weighted regression (GWR)"),
        "gwrk": tr("GWR-kriging"),
        "varyingkrige": tr("Varying-coefficient kriging"),
    }
