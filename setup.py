"""Lists the wheel's packages. The root is the package, and setuptools cannot search from there."""

from setuptools import find_packages, setup

# Scripts and Dask workers need these rooms, none of which needs QGIS.
ROOMS = ["api", "core", "reports"]
found = find_packages(include=[*ROOMS, *(f"{room}.*" for room in ROOMS)])
setup(packages=["netkrig", *(f"netkrig.{name}" for name in found)])
