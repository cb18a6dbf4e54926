"""Which Python package failed to load, and how to get it. This file needs none itself."""

from __future__ import annotations

import sys
import traceback

from .language import tr

OURS = __name__.partition(".")[0]


def package_at_fault(error: Exception) -> str | None:
    """The outside package whose import raised the error; ``None`` if the fault is NetKrig's.

    The error itself names only the innermost module, such as ``_ufuncs`` for a broken scipy.
    """
    loading = [
        frame.f_globals.get("__name__", "")
        for frame, _ in traceback.walk_tb(error.__traceback__)
        if frame.f_code.co_name == "<module>"
    ]
    if isinstance(error, ImportError):
        loading.append(error.name or "")
    packages = (module.partition(".")[0] for module in loading)
    return next((each for each in packages if each not in ("", "__main__", OURS)), None)


def how_to_get(package: str) -> str:
    """Advice for this operating system. The Python of QGIS may have no pip."""
    if sys.platform == "win32":
        return tr(
            'Install or reinstall "python3-{package}" with the OSGeo4W setup, or reinstall QGIS. '
            "Then restart QGIS.",
            package=package,
        )
    if sys.platform == "darwin":
        return tr(
            "Install a release of QGIS that includes a working {package}, or add it to QGIS's own "
            "Python if that has pip. Then restart QGIS.",
            package=package,
        )
    return tr(
        'Install or reinstall it with the package manager that installed QGIS, usually as "python3-'
        '{package}". Then restart QGIS.',
        package=package,
    )
