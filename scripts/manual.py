"""The README and docs/ as linked HTML pages. It reads only the Markdown that they use."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

STYLE = """
body { font: 16px/1.55 system-ui, sans-serif; color: #1d2430; background: #fff; margin: 0;
       display: flex; flex-wrap: wrap; }
nav { flex: 0 0 13rem; padding: 1.5rem; background: #f3f5f7; font-size: .9rem; }
nav a { display: block; padding: .2rem 0; text-decoration: none; }
nav a[aria-current] { font-weight: bold; color: inherit; }
main { flex: 1 1 30rem; min-width: 0; max-width: 56rem; padding: .5rem 2rem 3rem; }
a { color: #0061a0; }
h2 { margin-top: 2rem; border-bottom: 1px solid #d5dae1; }
img { max-width: 100%; }
code { font-size: .9em; background: #f3f5f7; padding: 0 .2em; }
pre { background: #f3f5f7; padding: .8rem; white-space: pre-wrap; }
pre code { padding: 0; }
table { border-collapse: collapse; display: block; overflow-x: auto; margin: 1rem 0; }
th, td { padding: .3rem .6rem; border-bottom: 1px solid #e3e7ec; text-align: left;
         vertical-align: top; }
@media print { nav { display: none; } }
"""
BLOCK = re.compile(r"^```.*?^```$|(?:^(?!```)[^\n]*\S[^\n]*\n?)+", re.M | re.S)
ITEM = re.compile(r"^(?:-|[0-9]+\.) ", re.M)
SPAN = re.compile(
    r"`(?P<code>[^`]+)`"
    r"|(?P<image>!?)\[(?P<label>[^\]]*)\]\((?P<target>[^)\s]+)\)"
    r"|\*\*(?P<strong>.+?)\*\*"
    r"|(?<![A-Za-z0-9*])\*(?P<em>[^\s*][^*]*)\*"
    r"|\\(?P<literal>[*_|])",
    re.S,
)


def files(root: Path) -> Iterator[tuple[str, bytes]]:
    """Each file of the manual, by its name within the manual's folder."""
    sources = [root / "README.md", *sorted((root / "docs").glob("*.md"))]
    texts = {source.stem: source.read_text(encoding="utf-8") for source in sources}
    titles = {name: text.partition("\n")[0].lstrip("# ") for name, text in texts.items()}
    for name, text in texts.items():
        yield f"{name}.html", _page(name, text, titles).encode()
    for image in sorted((root / "docs" / "images").glob("*.png")):
        yield f"images/{image.name}", image.read_bytes()


def _page(name: str, text: str, titles: dict[str, str]) -> str:
    links = [
        f'<a href="{each}.html"{" aria-current=page" * (each == name)}>{escape(title)}</a>'
        for each, title in titles.items()
    ]
    return "\n".join(
        [
            f'<!DOCTYPE html>\n<html lang="{"ja" if name.endswith("-ja") else "en"}"><head>',
            '<meta charset="utf-8"><meta name="viewport" content="width=device-width">',
            f"<title>{escape(titles[name])}</title><style>{STYLE}</style></head><body>",
            f"<nav>{''.join(links)}</nav><main>",
            *(_block(block.rstrip("\n")) for block in BLOCK.findall(text)),
            "</main></body></html>\n",
        ]
    )


def _block(text: str) -> str:
    lines = text.split("\n")
    if text.startswith(("```", "    ")):
        code = "\n".join(lines[1:-1] if text.startswith("`") else [line[4:] for line in lines])
        return f"<pre><code>{escape(code)}</code></pre>"
    if heading := re.fullmatch(r"(#+) (.*)", text):
        level = len(heading[1])
        anchor = re.sub(r"[^\w -]", "", heading[2].lower()).replace(" ", "-")
        return f'<h{level} id="{anchor}">{_inline(heading[2])}</h{level}>'
    if text.startswith("|"):
        rows = [_row(lines[0], "th"), *(_row(line, "td") for line in lines[2:])]
        return f"<table>{''.join(rows)}</table>"
    if ITEM.match(text):
        tag = "ul" if text.startswith("-") else "ol"
        items = "".join(f"<li>{_inline(item)}</li>" for item in ITEM.split(text)[1:])
        return f"<{tag}>{items}</{tag}>"
    return f"<p>{_inline(text)}</p>"


def _row(line: str, tag: str) -> str:
    cells = [cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
    return "<tr>" + "".join(f"<{tag}>{_inline(cell)}</{tag}>" for cell in cells) + "</tr>"


def _inline(text: str) -> str:
    return _spans(escape(text))


def _spans(escaped: str) -> str:
    return SPAN.sub(_span, escaped)


def _span(found: re.Match[str]) -> str:
    if found["code"]:
        return f"<code>{found['code']}</code>"
    if found["image"]:
        return f'<img src="{_target(found["target"])}" alt="{found["label"]}">'
    if found["target"]:
        return f'<a href="{_target(found["target"])}">{_spans(found["label"])}</a>'
    if found["literal"]:
        return found["literal"]
    tag = "strong" if found["strong"] else "em"
    return f"<{tag}>{_spans(found[tag])}</{tag}>"


def _target(link: str) -> str:
    """The pages share one folder, which stands beside the licence."""
    if link == "LICENSE":
        return "../LICENSE"
    return re.sub(r"\.md\b", ".html", re.sub(r"^(docs|\.\.)/", "", link))
