"""Tools for lines and stations."""

from ...core.base.language import tr


def title() -> str:
    return tr("Network")


def tools() -> dict[str, str]:
    return {
        "preparenetwork": tr("Prepare and check a network"),
        "stationcells": tr("Station cells"),
        "shortestpathtree": tr("Extended shortest-path tree"),
        "distancematrix": tr("Distance matrix"),
        "stationaccess": tr("Station access"),
    }
