"""Japan's official files."""

from ...core.base.language import tr


def title() -> str:
    return tr("Japanese data")


def tools() -> dict[str, str]:
    return {"landprices": tr("Read official land prices (L01, L02)")}
