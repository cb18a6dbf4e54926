"""The pages of the manual. This file needs nothing but QGIS."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QUrl

ROOT = Path(__file__).parents[2]
FRONT_PAGE = "README"
# By the id of a tool, or else by that of its group.
PAGES = {
    "clusters": "clusters",
    "examples": "studio",
    "japan": "landprices",
    "kriging": "kriging",
    "local": "local-models",
    "network": "network",
    "networkkrige": "roads-and-rivers",
    "spacetime": "space-time",
    "trips": "trips",
}


def page_url(page: str) -> str:
    """The ZIP holds each page as HTML. A clone has only its source."""
    built = ROOT / "manual" / f"{page}.html"
    source = (ROOT if page == FRONT_PAGE else ROOT / "docs") / f"{page}.md"
    return str(QUrl.fromLocalFile(str(built if built.exists() else source)).toString())


def help_url(name: str, group_id: str) -> str:
    """The page that explains a tool."""
    return page_url(PAGES.get(name) or PAGES.get(group_id, FRONT_PAGE))
