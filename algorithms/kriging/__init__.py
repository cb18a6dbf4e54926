"""Kriging in space."""

from ...core.base.language import tr


def title() -> str:
    return tr("Kriging")


def tools() -> dict[str, str]:
    return {
        "krige": tr("Krige (map with uncertainty)"),
        "networkkrige": tr("Krige on roads or rivers"),
        "checkcovariance": tr("Check a network covariance"),
        "variogram": tr("Empirical variogram"),
        "comparemodels": tr("Compare models"),
        "predict": tr("Predict from a saved model"),
        "simulate": tr("Simulate from a saved model"),
    }
