"""Copies of the example models with Japanese labels, since the designer translates none."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path

LABEL = re.compile(r'name="(?:description|component_description|model_group)" value="([^"]+)"')


def files(root: Path) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each."""
    japanese = {}
    for catalogue in (root / "resources" / "i18n" / "ja").glob("*.json"):
        japanese.update(json.loads(catalogue.read_text(encoding="utf-8")))
    for path in (root / "resources" / "models").glob("*.model3"):
        text = path.read_text(encoding="utf-8")
        for label in sorted(set(LABEL.findall(text))):
            # An output is also named by its label, alone or after its step and a colon.
            text = re.sub(f'(?<=[":]){re.escape(label)}(?=")', japanese[label], text)
        yield path.name, text.encode()
