"""The topics under which a dialog lists its advanced parameters."""

from __future__ import annotations

from ...core.base.language import Phrase
from ...core.base.options import Option
from ...core.base.settings import Settings
from ...core.covariance.parameters import Fixable
from ...core.tables.options import Column, File, Layer

INPUT = Phrase("Input")
TIME = Phrase("Time")
NETWORK = Phrase("Network")
METHOD = Phrase("Method")
SECOND = Phrase("Cokriging")
HELD = Phrase("Hold fixed")
OUTPUT = Phrase("Output")
RUNNING = Phrase("Computing")
IN_ORDER = (INPUT, TIME, NETWORK, METHOD, SECOND, HELD, OUTPUT, RUNNING)
# By the module of ``core.methods`` that declares an option.
OF_MODULES = {
    "inputs.coordinates": INPUT,
    "inputs.observations": INPUT,
    "inputs.trips": INPUT,
    "inputs.panels": TIME,
    "inputs.study_period": TIME,
    "inputs.networks": NETWORK,
    "inputs.ways": NETWORK,
    "inputs.travel": NETWORK,
    "inputs.second_variable": SECOND,
    "inputs.targets": OUTPUT,
    "outputs.pieces": OUTPUT,
    "outputs.predictions": OUTPUT,
    "outputs.space_time": OUTPUT,
    "outputs.trips": OUTPUT,
    "method": RUNNING,
}
# The options that differ from their module.
OF_NAMES = {
    "coordinates": INPUT,
    "coordinates_crs": INPUT,
    "site_field": INPUT,
    "time_format": TIME,
    "max_duration": TIME,
    "time_trend": TIME,
    "default_speed": NETWORK,
    "snap_distance": NETWORK,
    "join_distance": NETWORK,
    "join_crossings": NETWORK,
    "cost_field": NETWORK,
    "direction_field": NETWORK,
    "speed_field": NETWORK,
    "known_mean": METHOD,
    "constant": METHOD,
    "transform_value": METHOD,
    "max_clusters": OUTPUT,
    "min_flow": OUTPUT,
}


def topics_of(settings: type[Settings]) -> dict[str, Phrase]:
    """The topic of each advanced option, by name."""
    # The bases come last, so the first to declare an option has the last word.
    modules = {
        name: each.__module__.partition("core.methods.")[2]
        for each in settings.__mro__
        if issubclass(each, Settings)
        for name in each.options()
    }
    advanced = [option for option in settings.options().values() if option.advanced]
    return {option.name: _topic(option, modules[option.name]) for option in advanced}


def _topic(option: Option, module: str) -> Phrase:
    if isinstance(option, Fixable):
        return HELD
    usual = INPUT if isinstance(option, (Layer, Column, File)) else METHOD
    return OF_NAMES.get(option.name) or OF_MODULES.get(module, usual)
