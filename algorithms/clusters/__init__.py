"""Finding where and when events concentrate."""

from ...core.base.language import tr


def title() -> str:
    return tr("Clusters")


def tools() -> dict[str, str]:
    return {
        "scan": tr("Scan for clusters (circles and ellipses)"),
        "flexiblescan": tr("Scan for clusters of any shape"),
        "networkscan": tr("Scan for clusters along a network"),
    }
