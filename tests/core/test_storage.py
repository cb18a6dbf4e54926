import json
import random
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from netkrig.core.base import storage
from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.storage import load_model, save_model
from netkrig.core.models.common.places import Places

FIXTURES = Path(__file__).parent.parent / "fixtures"
FORMAT_1 = FIXTURES / "format_1_hybrid.nkm"
PLACES = Places(
    np.array([(0.0, 0.0), (-5200.0, 700.0)]),
    {"road_width": np.array([6.0, 4.0]), "zoning": np.array(["commercial", "residential"], object)},
)


def rewritten(tmp_path, change):
    with zipfile.ZipFile(FORMAT_1) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(members)
    with zipfile.ZipFile(tmp_path / "changed.nkm", "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return tmp_path / "changed.nkm"


@pytest.mark.parametrize("name", ["hybrid", "local"])
def test_files_of_format_1_predict_what_they_did_when_saved(name):
    expected = json.loads((FIXTURES / "format_1.json").read_text())[name]
    prediction = load_model(FIXTURES / f"format_1_{name}.nkm").model.predict(PLACES)
    np.testing.assert_allclose([prediction.centre, prediction.variance], expected, rtol=1e-9)


def test_a_truncated_or_altered_file_is_refused_or_means_the_same(tmp_path):
    whole, rng, path = FORMAT_1.read_bytes(), random.Random(1), tmp_path / "broken.nkm"
    expected, refused = load_model(FORMAT_1).model.predict(PLACES).centre, 0
    for trial in range(600):
        at = rng.randrange(len(whole))
        tail = bytes([whole[at] ^ rng.randrange(1, 256)]) + whole[at + 1 :] if trial % 3 else b""
        path.write_bytes(whole[:at] + tail)
        try:
            model = load_model(path).model
        except NetKrigError as error:
            refused += "broken.nkm" in str(error)
        else:
            np.testing.assert_array_equal(model.predict(PLACES).centre, expected)
    assert refused > 500


def test_an_edit_inside_a_sound_archive_is_noticed(tmp_path):
    def edit_a_number(members):
        members["model.json"] = members["model.json"].replace(b'"sill": 0', b'"sill": 1')

    def edit_an_array(members):
        name = next(name for name in members if name.startswith("arrays/"))
        members[name] = members[name][::-1]

    for change in (edit_a_number, edit_an_array, dict.clear):
        with pytest.raises(NetKrigError, match=r"changed\.nkm is damaged"):
            load_model(rewritten(tmp_path, change))


def test_a_newer_file_is_refused_by_name(tmp_path):
    def raise_the_version(members):
        members["header.json"] = json.dumps({**json.loads(members["header.json"]), "version": 99})

    with pytest.raises(NetKrigError, match=r"changed\.nkm was saved by a newer"):
        load_model(rewritten(tmp_path, raise_the_version))


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    saved, path = load_model(FORMAT_1), tmp_path / "model.nkm"
    save_model(path, saved)

    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(storage.zipfile.ZipFile, "writestr", full_disk)
    with pytest.raises(OSError, match="No space"):
        save_model(path, replace(saved, field="other"))
    assert list(tmp_path.iterdir()) == [path]
    assert load_model(path).field == saved.field
