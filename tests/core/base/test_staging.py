"""Outputs arrive all or none."""

import itertools
import os

import pytest

from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.staging import Staging, require_writable
from support.windows import deny, hold_open

OLD = dict.fromkeys(["a.shp", "a.dbf", "a.qix", "b.tif", "b.tif.aux.xml", "c.html"], "old")
NEW = dict.fromkeys(["a.shp", "a.dbf", "a.cpg", "b.tif", "c.html"], "new")


@pytest.fixture
def folder(tmp_path):
    for name, text in OLD.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def rerun(folder):
    with Staging() as staging:
        for name in ("a.shp", "b.tif", "c.html"):
            staging.path_for(folder / name).write_text("new")
        for name in ("a.dbf", "a.cpg"):
            staging.path_for(folder / "a.shp").with_name(name).write_text("new")
        staging.commit()


@pytest.mark.parametrize("failure", [PermissionError, KeyboardInterrupt])
def test_whichever_move_fails_every_old_file_stays(folder, monkeypatch, failure):
    real = os.replace
    for failing in itertools.count():
        moves = itertools.count(-failing)

        def replace(source, target, moves=moves):
            if next(moves) == 0:
                raise failure
            real(source, target)

        monkeypatch.setattr(os, "replace", replace)
        try:
            rerun(folder)
        except failure:
            assert contents(folder) == OLD
        else:
            break
    assert failing >= len(NEW)
    assert contents(folder) == NEW


def test_an_old_file_that_cannot_go_back_is_not_deleted(folder, monkeypatch):
    real = os.replace

    def replace(source, target):
        if target.name == "b.tif":
            raise PermissionError
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(PermissionError):
        rerun(folder)
    assert [path.read_text() for path in folder.glob("b.tif.????????.old")] == ["old"]


@pytest.mark.parametrize("name", OLD)
def test_a_file_opened_during_the_run_stops_all(folder, monkeypatch, name):
    hold_open(monkeypatch, folder / name)
    with pytest.raises(PermissionError):
        rerun(folder)
    assert contents(folder) == OLD


@pytest.mark.parametrize("name", ["a.shp", "a.dbf", "a.qix"])
@pytest.mark.parametrize("protect", [hold_open, lambda _, path: path.chmod(0o444)])
def test_any_part_that_is_protected_is_named(folder, monkeypatch, name, protect):
    protect(monkeypatch, folder / name)
    with pytest.raises(NetKrigError, match=f"cannot replace .*{name}"):
        require_writable(folder / "a.shp", "Cells")
    require_writable(folder / "b.tif", "Map")
    assert contents(folder) == OLD


@pytest.mark.parametrize("name", ["b.tif", "new/deeper/b.tif"])
def test_a_denied_folder_is_found_by_trying(folder, monkeypatch, name):
    deny(monkeypatch, folder)
    with pytest.raises(NetKrigError, match="cannot be written"):
        require_writable(folder / name, "Map")


@pytest.mark.parametrize("name", ["c.html/b.tif", "x" * 300 + ".tif", "nul\0.tif", "."])
def test_an_impossible_name_is_refused(folder, name):
    with pytest.raises(NetKrigError, match="cannot be written"):
        require_writable(folder / name, "Map")
    assert contents(folder) == OLD


def test_files_are_made_in_a_folder_that_others_may_enter(tmp_path):
    (tmp_path / "usual").mkdir()
    with Staging() as staging:
        staged = staging.path_for(tmp_path / "a.tif")
        assert staged.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode
