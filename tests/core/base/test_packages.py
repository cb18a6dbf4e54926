"""Advice names the package that a user can install."""

import sys

import pytest

from netkrig.core.base.packages import how_to_get, package_at_fault


@pytest.mark.parametrize(
    "fault",
    [
        "raise ImportError('dlopen failed', name='_ufuncs')",
        "raise ImportError('numpy.core.multiarray failed to import')",
        "raise ValueError('numpy.dtype size changed')",
        "raise OSError('Could not find lib geos_c')",
        "import a_dependency_that_is_absent",
    ],
)
def test_a_broken_package_is_named_whatever_it_raises(tmp_path, monkeypatch, fault):
    (tmp_path / "sick").mkdir()
    (tmp_path / "sick" / "__init__.py").write_text("from . import special")
    (tmp_path / "sick" / "special.py").write_text(fault)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises((ImportError, ValueError, OSError)) as raised:
        __import__("sick")
    assert package_at_fault(raised.value) == "sick"


@pytest.mark.parametrize(("module", "package"), [("absent.part", "absent"), ("netkrig.no", None)])
def test_a_missing_module_is_named_unless_it_is_ours(module, package):
    with pytest.raises(ImportError) as raised:
        __import__(module)
    assert package_at_fault(raised.value) == package


@pytest.mark.parametrize(
    ("platform", "way"), [("win32", "OSGeo4W"), ("darwin", "release of QGIS"), ("linux", "manager")]
)
def test_advice_suits_the_platform(monkeypatch, platform, way):
    monkeypatch.setattr(sys, "platform", platform)
    assert way in how_to_get("scipy")
