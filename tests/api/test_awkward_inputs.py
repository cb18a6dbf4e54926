"""One table of awkward inputs gives the same numbers, warnings and refusals through both doors."""

import pytest

from netkrig.algorithms.provider import entries
from support.awkward import AWKWARD, EVERY
from support.frames import through_both
from support.jobs import job

pytestmark = pytest.mark.usefixtures("one_fold")
TAKING_LAYERS = [entry.name for entry in entries() if entry.name != "sampledata"]
CASES = [
    (title, tool)
    for title, awkward in AWKWARD.items()
    for tool in (TAKING_LAYERS if awkward.tools == EVERY else awkward.tools.split())
]


@pytest.mark.parametrize(("title", "tool"), CASES)
def test_both_doors_agree(run, town, tmp_path, title, tool):
    awkward = AWKWARD[title]
    usual = job(tool, town, tmp_path)[0]
    changed = {**usual, **awkward.change(usual, town)}
    parameters = {name: value for name, value in changed.items() if value is not None}
    outputs, warnings, refusal = through_both(tool, parameters)
    assert awkward.refusal in refusal
    assert bool(refusal) == bool(awkward.refusal) != bool(outputs), refusal
    assert awkward.warning in "\n".join(warnings)
