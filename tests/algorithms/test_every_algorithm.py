"""What must hold for every algorithm in the toolbox."""

import json
import re
import resource
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)

from netkrig.algorithms.provider import entries
from netkrig.core.base.language import set_language
from netkrig.core.tables import table
from support.jobs import OF_OTHER_JOBS, job
from support.layers import column, reprojected
from support.rendering import render_map, render_page
from support.running import TEMPORARY, Log, project_layers, refusal

pytestmark = pytest.mark.usefixtures("one_fold")
NAMES = [entry.name for entry in entries()]
CONTRACT = Path(__file__).parent.parent / "fixtures" / "contract.json"


def algorithm(name):
    return QgsApplication.processingRegistry().algorithmById(f"netkrig:{name}")


def all_outputs(name, folder):
    folder.mkdir()
    return {
        each.name(): folder / f"{each.name()}.{each.defaultFileExtension()}"
        for each in algorithm(name).destinationParameterDefinitions()
        if each.name() not in OF_OTHER_JOBS.get(name, ())
    }


def as_in_a_batch(name, filled):
    """The batch dialog hands over every output, and the blank ones as empty text."""
    outputs = {}
    for each in algorithm(name).destinationParameterDefinitions():
        text = TEMPORARY if each.name() == filled else ""
        is_file = each.type() == "fileDestination"
        outputs[each.name()] = text if is_file else QgsProcessingOutputLayerDefinition(text)
    return outputs


def contract_of(name, results):
    """What scripts and models depend on."""
    parameters = algorithm(name).parameterDefinitions()
    layers = [
        each.name() for each in parameters if each.type() == "sink" and each.name() in results
    ]
    return {
        "parameters": {each.name(): each.type() for each in parameters},
        "required": sorted(
            p.name()
            for p in parameters
            if not p.checkValueIsAcceptable(None) and p.defaultValue() is None
        ),
        "choices": {each.name(): each.options() for each in parameters if each.type() == "enum"},
        "outputs": sorted(each.name() for each in algorithm(name).outputDefinitions()),
        "fields": {each: QgsVectorLayer(results[each]).fields().names() for each in layers},
    }


@pytest.mark.parametrize("name", NAMES)
def test_it_can_run_and_has_help_for_everything(run, name):
    assert algorithm(name).canExecute()[0] is True
    assert len(algorithm(name).shortHelpString()) > 150
    assert all(len(each.help()) > 10 for each in algorithm(name).parameterDefinitions())


@pytest.mark.parametrize("name", NAMES)
def test_each_label_stands_on_its_own(run, name):
    """Forms sort them by topic, and the designer and batch mode show them apart."""
    labels = [each.description() for each in algorithm(name).parameterDefinitions()]
    assert not [label for label in labels if re.search(r"\b(Its|Their|them)\b", label)]
    assert len(set(labels)) == len(labels)


@pytest.mark.parametrize("name", NAMES)
def test_it_writes_its_outputs_and_keeps_its_contract(run, town, tmp_path, name):
    """The contract may grow but not change. New entries go into the fixture by hand."""
    outputs = all_outputs(name, tmp_path / "出力")
    results = run(name, **job(name, town, tmp_path)[0], **outputs)
    assert sorted((tmp_path / "出力").iterdir()) == sorted(outputs.values())
    now = contract_of(name, results)
    (tmp_path / "contract.json").write_text(json.dumps({name: now}))
    promised = json.loads(CONTRACT.read_text(encoding="utf-8"))[name]
    assert promised["parameters"].items() <= now["parameters"].items()
    assert set(now["required"]) <= set(promised["required"])
    assert set(promised["outputs"]) <= set(now["outputs"])
    for parameter, options in promised["choices"].items():
        assert now["choices"][parameter][: len(options)] == options
    for output, fields in promised["fields"].items():
        assert set(fields) <= set(now["fields"][output])


@pytest.mark.parametrize("name", [n for n in NAMES if n not in ("checkcovariance", "updatemodel")])
def test_its_layers_arrive_styled(run, town, tmp_path, name):
    outputs = dict.fromkeys(all_outputs(name, tmp_path / "out"), TEMPORARY)
    results = run(name, load=True, **job(name, town, tmp_path)[0], **outputs)
    assert "could not be styled" not in results.log.text
    assert project_layers()
    for layer in project_layers().values():
        if layer.isSpatial() and not layer.extent().isEmpty():
            image = render_map([layer])
            assert len(set(image.bits().asstring(image.sizeInBytes()))) > 3, layer.name()


@pytest.mark.parametrize("percent", [1, 60])
@pytest.mark.parametrize("name", NAMES)
def test_a_cancel_leaves_no_output(run, town, tmp_path, name, percent):
    parameters, outputs = job(name, town, tmp_path)[0], all_outputs(name, tmp_path / "out")
    assert "Cancelled" in refusal(name, log=Log(cancel_at=percent), **parameters, **outputs)
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize("name", [name for name in NAMES if name != "sampledata"])
def test_a_second_row_in_degrees_gives_the_projected_result(run, town, tmp_path, name):
    """Both are rows of a batch, with one output filled."""
    parameters, output, field = job(name, town, tmp_path)
    degrees = {
        key: reprojected(value, "EPSG:4326") if isinstance(value, QgsVectorLayer) else value
        for key, value in parameters.items()
    }
    asked = as_in_a_batch(name, output if field else "OUTPUT_MODEL")
    runs = [run(name, load=False, **each, **asked) for each in (parameters, degrees)]
    assert "REPORT" not in runs[0]
    results = [each[output] for each in runs]
    first, second = (np.sort(column(each, field)) if field else each for each in results)
    assert np.isfinite(first).all()
    np.testing.assert_allclose(second, first, rtol=6e-3)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "sampledata"])
def test_an_oversized_layer_is_refused_under_a_memory_cap(run, town, tmp_path, monkeypatch, name):
    parameters, outputs = job(name, town, tmp_path)[0], all_outputs(name, tmp_path / "out")
    monkeypatch.setattr(table, "MAX_FEATURES", 3)
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (in_use + 300_000_000, before[1]))
    try:
        assert "this tool takes at most 3" in refusal(name, **parameters, **outputs)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "sampledata"])
def test_it_works_as_a_step_of_a_model(run, town, tmp_path, name):
    model, step = (
        QgsProcessingModelAlgorithm("model"),
        QgsProcessingModelChildAlgorithm(f"netkrig:{name}"),
    )
    step.setChildId("step")
    for key, value in job(name, town, tmp_path)[0].items():
        value = (
            QgsProject.instance().addMapLayer(value).id()
            if isinstance(value, QgsVectorLayer)
            else value
        )
        step.addParameterSources(
            key, [QgsProcessingModelChildParameterSource.fromStaticValue(value)]
        )
    wanted = ["REPORT", *(["OUTPUT"] if name in ("predict", "simulate") else [])]
    outputs = {each: QgsProcessingModelOutput(each, each) for each in wanted}
    for each, output in outputs.items():
        output.setChildId("step")
        output.setChildOutputName(each)
    step.setModelOutputs(outputs)
    model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    keys = {each.description(): each.name() for each in model.destinationParameterDefinitions()}
    page = Path(run(model, **dict.fromkeys(keys.values(), TEMPORARY))[keys["REPORT"]]).read_text(
        encoding="utf-8"
    )
    assert 'class="verdict' in page
    assert not re.search(r"<script|src=|href=\"http|>nan<", page)


def test_a_japanese_report_renders_offline_without_errors(run, town, tmp_path):
    set_language("ja_JP")
    try:
        run("krige", **job("krige", town, tmp_path)[0], REPORT=tmp_path / "r.html")
    finally:
        set_language("en")
    assert "セミバリアンス</text>" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert render_page(tmp_path / "r.html", tmp_path / "r.png") == []
    assert (tmp_path / "r.png").stat().st_size > 100_000


@pytest.mark.parametrize("name", ["example_cells", "example_contours", "example_districts"])
def test_the_designer_accepts_the_example(run, name):
    """After adding a parameter to a tool, run scripts/examples."""
    assert algorithm(name).validate() == (True, [])


def test_a_mistyped_parameter_is_named(run, town):
    results = run("stationcells", STATIONS=town("stations"), MAKS=1, OUTPUT=TEMPORARY)
    assert 'no parameter "MAKS"' in results.log.text
