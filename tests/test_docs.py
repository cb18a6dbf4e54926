"""The manual is true to the product."""

import re
from pathlib import Path

import pytest

from support.reference import reference

pytestmark = pytest.mark.usefixtures("one_fold")
ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    f"{page.stem} {number}": code
    for page in PAGES
    for number, code in enumerate(
        re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
    )
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_runs_and_prints_numbers(run, capsys, name):
    exec(EXAMPLES[name], {})
    printed = capsys.readouterr().out
    assert re.search("[0-9]", printed)
    assert not re.search("nan|None|NULL", printed)


def test_the_reference_is_up_to_date(run):
    assert (ROOT / "docs" / "reference.md").read_text(encoding="utf-8") == reference()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
