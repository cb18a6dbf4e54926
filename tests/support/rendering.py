"""Pictures of maps and reports."""

import os
import shutil
import subprocess
import tempfile

from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings
from qgis.PyQt.QtCore import QSize


def render_map(layers, size=(300, 200)):
    """Draw the layers, the first on top, over the extent of the last."""
    settings = QgsMapSettings()
    settings.setLayers(list(layers))
    settings.setDestinationCrs(settings.layers()[-1].crs())
    settings.setOutputSize(QSize(*size))
    settings.setExtent(settings.layers()[-1].extent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def render_page(page, path, height=2400):
    """Photograph an HTML file in Chromium, offline. Return what its console logged."""
    with tempfile.TemporaryDirectory() as profile:
        command = [
            shutil.which("chromium"),
            *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
            *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
            "--host-resolver-rules=MAP * ~NOTFOUND",
            "--enable-logging=stderr",
            *(["--no-sandbox"] if os.geteuid() == 0 else []),
            f"--user-data-dir={profile}",
            f"--window-size=1000,{height}",
            f"--screenshot={path}",
            f"file://{os.path.abspath(page)}",
        ]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    return [line for line in done.stderr.splitlines() if ":CONSOLE" in line]
