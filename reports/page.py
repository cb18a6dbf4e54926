"""The one report: a self-contained HTML page with the verdict first. All text is escaped."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from ..core.base.language import language, tr
from ..core.base.wording import show_number
from .plots import BLANK, to_svg
from .verdict import Verdict

# A table of up to so many rows is printed on one page.
MOST_UNBROKEN_ROWS = 15
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2430; background: #fff;
       max-width: 56rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6rem; margin-bottom: .2rem; }
h2 { font-size: 1.15rem; margin-top: 2rem; border-bottom: 1px solid #d5dae1; }
.subtitle, figcaption { color: #566070; }
.subtitle { margin-top: 0; }
.verdict { padding: .6rem 1rem; margin: .5rem 0; border-left: .35rem solid #7a8594;
           background: #f3f5f7; }
.good { border-color: #0072b2; background: #eaf4fa; }
.caution { border-color: #d55e00; background: #fdf1e7; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; margin: .6rem 0; font-size: .9rem; }
th, td { padding: .25rem .5rem; border-bottom: 1px solid #e3e7ec; text-align: left; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
td.number, time { white-space: nowrap; }
th { vertical-align: bottom; }
th, td:first-child { word-break: keep-all; }
figure { margin: 1rem 0; }
figure svg { max-width: 100%; height: auto; }
figcaption { font-size: .9rem; }
@page { size: A4; margin: 16mm; }
@media print {
  body { font-size: 10pt; max-width: none; margin: 0; padding: 0; print-color-adjust: exact; }
  h2 { break-after: avoid; margin-top: 1.2rem; }
  p:has(+ .scroll) { break-after: avoid; }
  figure, tr, .short, .verdict { break-inside: avoid; }
  table { font-size: 8.5pt; }
  th, td { padding: .15rem .35rem; }
  figcaption { font-size: 8.5pt; }
  .scroll { overflow: visible; }
  figure svg { max-height: 225mm; }
}
"""

TONES = {True: " good", False: " caution", None: ""}


class Report:
    def __init__(self, title: str, verdicts: Iterable[Verdict] = (), subtitle: str = "") -> None:
        self.title = title
        self.verdicts = list(verdicts)
        self._subtitle = subtitle
        self._body: list[str] = []
        self.lacks_plots = False

    def heading(self, text: str) -> None:
        self._body.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._body.append(f"<p>{escape(text)}</p>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Integers are shown whole, floats to three digits, NaN as a dash, ``None`` as nothing."""
        rows = list(rows)
        numeric = {
            column
            for row in rows
            for column, value in enumerate(row)
            if isinstance(value, numbers.Real)
        }

        def line(tag: str, cells: Sequence[Any]) -> str:
            opening = [f'{tag} class="number"' if n in numeric else tag for n in range(len(cells))]
            joined = "".join(f"<{o}>{_cell(cell)}</{tag}>" for o, cell in zip(opening, cells))
            return f"<tr>{joined}</tr>"

        head = f"<thead>{line('th', header)}</thead>" if header else ""
        body = "".join(line("td", row) for row in rows)
        kind = "scroll short" if len(rows) <= MOST_UNBROKEN_ROWS else "scroll"
        self._body.append(f'<div class="{kind}"><table>{head}{body}</table></div>')

    def figure(self, figure: Any, caption: str) -> None:
        """A figure from ``plots.new_figure``, with how to read it."""
        if figure is BLANK:
            self.lacks_plots = True
            plot = f'<p class="verdict">{escape(tr("This plot needs matplotlib."))}</p>'
        else:
            plot = to_svg(figure)
        self._body.append(f"<figure>{plot}<figcaption>{escape(caption)}</figcaption></figure>")

    def opening_map(self, figure: Any, caption: str) -> None:
        """The same as a section before all others."""
        others = self._body
        self._body = []
        self.heading(tr("Map"))
        self.figure(figure, caption)
        self._body += others

    def html(self, warnings: Sequence[str] = (), notes: Sequence[str] = ()) -> str:
        return "\n".join(
            [
                f'<!DOCTYPE html>\n<html lang="{language()}"><head><meta charset="utf-8">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f"<title>{escape(self.title)}</title><style>{STYLE}</style></head><body>",
                f"<h1>{escape(self.title)}</h1>",
                f'<p class="subtitle">{escape(self._subtitle)}</p>',
                *map(_box, self.verdicts),
                _list(tr("Warnings"), warnings),
                *self._body,
                _list(tr("Notes on the input and the results"), notes),
                "</body></html>\n",
            ]
        )


def _box(verdict: Verdict) -> str:
    headline = f"<strong>{escape(verdict.headline)}</strong>"
    return f'<p class="verdict{TONES[verdict.good]}">{headline} {escape(verdict.detail)}</p>'


def _list(heading: str, texts: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f"<h2>{escape(heading)}</h2><ul>{items}</ul>" if texts else ""


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    if isinstance(value, np.datetime64):
        return f"<time>{value}</time>"
    return show_number(float(value)) if isinstance(value, numbers.Real) else escape(str(value))
