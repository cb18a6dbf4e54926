"""What comes back in every cycle: at all places, at near ones, and at each site alone."""

from __future__ import annotations

from dataclasses import dataclass

from ...base.language import Phrase, Words, tr
from ..cycles import DAY, WEEK, YEAR, Cycle
from ..families import Exponential
from ..kernel import Constant, Kernel, Product, Scaled, Sum
from ..on_edges import EdgeTerm
from ..parameters import Fixable, Parameter
from ..stationary import Stationary
from ..term import Survey, Term
from .site_levels import SamePlace
from .space_time import Timing

DAYS_FOR_A_DRIFT = 28
TITLES = {
    DAY: Phrase("Daily cycle"),
    WEEK: Phrase("Weekly cycle"),
    YEAR: Phrase("Yearly cycle"),
}


@dataclass(frozen=True)
class CycleEffects(Term):
    """(σ²_all + σ²_near·ρ(d) + σ²_own·[same site]) × the cycle's correlation × exp(−t/memory)."""

    cycle: Cycle
    timing: Timing
    along: EdgeTerm | None = None
    """The network's term that says which places are near. Without one, straight lines do."""

    has_many_parameters = True

    @property
    def label(self) -> Words:  # type: ignore[override]
        return TITLES.get(self.cycle.name) or tr("Cycle of {count} steps", count=self.cycle.slots)

    def kernel(self) -> Kernel:
        reach = self._name("range")
        near: Kernel = Stationary(Exponential(), (("xy", reach),))
        if self.along is not None:
            near = self.along.correlation(reach)
        in_space = [Scaled(self._name("sill"), Constant()), Scaled(self._name("near_sill"), near)]
        if self.timing.has_repeats:
            in_space.append(Scaled(self._name("own_sill"), SamePlace()))
        parts = [Sum(tuple(in_space)), self.cycle]
        if self._has_memory:
            parts.append(Stationary(Exponential(), (("time", self._name("memory")),)))
        return Product(tuple(parts))

    def parameters(self, survey: Survey) -> list[Parameter]:
        cycle = self.cycle
        timing = self.timing
        reach = self._fixable("range", tr("range in space"), "m")
        smoothness = self._fixable("smoothness", tr("range along the cycle"), timing.unit)
        memory = self._fixable("memory", tr("range in time"), timing.unit)
        sills = {"sill": tr("sill of the common part"), "near_sill": tr("sill of the local part")}
        if timing.has_repeats:
            sills["own_sill"] = tr("sill of the sites' own parts")
        found = [
            self._fixable(key, words).as_variance(survey.variance, (0.1,))
            for key, words in sills.items()
        ]
        found += [
            reach.as_range(survey.scales, survey.scales.starts()[:1])
            if self.along is None
            else self.along.range_parameter(reach, survey),
            smoothness.searched((cycle.length / 10,), cycle.cadence / 10, cycle.length),
        ]
        if self._has_memory:
            # With a shorter one it would be no cycle, but one more trend.
            found.append(memory.searched((30 * timing.span,), 3 * cycle.length, 1000 * timing.span))
        if cycle.name == DAY:
            likeness = self._fixable(
                "likeness", tr("correlation of working days with days of rest")
            )
            found.append(likeness.searched((0.7,), 0.001, 0.999, is_share=True))
        return found

    @property
    def _has_memory(self) -> bool:
        """Within a few weeks, the run of the weekdays would pass for a drift of the daily cycle."""
        return self.cycle.name != DAY or self.timing.span >= DAYS_FOR_A_DRIFT

    def _name(self, key: str) -> str:
        return f"{self.cycle.name}_{key}"

    def _fixable(self, key: str, words: str, unit: str = "") -> Fixable:
        label = tr("{where}: {text}", where=self.label, text=words)
        return Fixable(self._name(key), label, unit=unit)
