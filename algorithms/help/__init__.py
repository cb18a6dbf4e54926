"""Help in getting started."""

from ...core.base.language import tr


def title() -> str:
    return tr("Help")


def tools() -> dict[str, str]:
    return {"sampledata": tr("Create sample data (simulated town)")}
