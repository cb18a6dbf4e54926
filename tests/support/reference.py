"""The text of docs/reference.md."""

import tempfile
from html import unescape

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

from netkrig.algorithms.provider import entries


def _row(parameter):
    flag, default = QgsProcessingParameterDefinition.Flag, parameter.defaultValue()
    notes = [parameter.help()]
    if parameter.type() == "enum":
        notes.append(
            ", ".join(f"{n} {option}" for n, option in enumerate(parameter.options())) + "."
        )
    elif default is not None:
        notes.append(
            f"Default: {default:g}." if isinstance(default, float) else f"Default: {default}."
        )
    elif not parameter.flags() & flag.FlagOptional:
        notes.append("Required.")
    return f"| `{parameter.name()}` | {parameter.description()} | {' '.join(notes)} |"


def reference():
    lines = ["# Reference", "", "Made by `scripts/reference`. The provider's id is `netkrig`."]
    seen = {}
    for entry in entries():
        algorithm = QgsApplication.processingRegistry().algorithmById(f"netkrig:{entry.name}")
        lines += ["", f"## {entry.name}", "", f"*{entry.group_title}: {entry.title}*", ""]
        lines += [unescape(algorithm.shortHelpString()).replace("\n", "\n\n"), ""]
        lines += ["| Name | Label | Meaning |", "|---|---|---|"]
        shared = {}
        for parameter in algorithm.parameterDefinitions():
            first = seen.setdefault(_row(parameter), entry.name)
            if first == entry.name:
                lines.append(_row(parameter))
            else:
                shared.setdefault(first, []).append(f"`{parameter.name()}`")
        lines += [
            f"\nAs in [{first}](#{first}): {', '.join(names)}." for first, names in shared.items()
        ]
        results = [
            each
            for each in algorithm.outputDefinitions()
            if algorithm.parameterDefinition(each.name()) is None
        ]
        if results:
            lines += ["", "Results: " + ", ".join(f"`{each.name()}`" for each in results) + "."]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    from support.qgis_app import start_qgis

    with tempfile.TemporaryDirectory() as profile:
        application = start_qgis(profile)
        print(reference(), end="")
