"""Running gstat and nlme on our own generated data."""

import functools
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest


@functools.cache
def has_package(package):
    command = ["Rscript", "-e", f"stopifnot(nzchar(system.file(package='{package}')))"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def run_r(package, script, **frames):
    """Each keyword is a data frame of columns. The script hands matrices back by ``give``."""
    if not has_package(package):
        pytest.skip(f"the R package {package} is not installed")
    with tempfile.TemporaryDirectory() as folder:
        lines = [
            f"suppressMessages(library({package}))",
            "give <- function(name, x) write.table(format(as.matrix(x), digits=17), "
            "paste0(name, '.out'), quote=FALSE, row.names=FALSE, col.names=FALSE)",
        ]
        for name, columns in frames.items():
            table, header = np.column_stack(list(columns.values())), ",".join(columns)
            np.savetxt(f"{folder}/{name}.csv", table, "%.17g", ",", header=header, comments="")
            lines.append(f"{name} <- read.csv('{name}.csv')")
        Path(folder, "peer.R").write_text("\n".join([*lines, script]))
        done = subprocess.run(["Rscript", "peer.R"], cwd=folder, capture_output=True, text=True)
        assert not done.returncode, done.stderr
        return {path.stem: np.loadtxt(path) for path in Path(folder).glob("*.out")}
