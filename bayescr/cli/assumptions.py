"""The groups of options that say what to assume, and how to report the doubt."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from bayescr.cli import options, values
from bayescr.core.checks import interval_level, recorded_seed
from bayescr.plants.priors import Priors, overridden

Pooling = Annotated[
    str,
    Option(
        "--pooling",
        metavar="NAME",
        help="Whether classes share their chance of being counted: none, partial or complete. "
        "auto is partial from three classes up.",
        rich_help_panel="Priors and assumptions",
    ),
]


@dataclass
class Beliefs:
    size_range: options.SizeRange = None
    p_capture_beta: options.CaptureBeta = None
    p_interview_beta: options.InterviewBeta = None
    p_maybe_beta: options.MaybeBeta = None
    pooling: Pooling = "auto"
    level: options.Level = 0.95
    seed: options.Seed = None

    def keywords(self, usual_seed: int | None = 0) -> dict[str, Any]:
        """What every survey function takes. With no usual seed, one is chosen for all surveys."""
        seed = recorded_seed(usual_seed if self.seed is None else self.seed)
        return {"priors": self.priors(), "level": interval_level(self.level), "seed": seed}

    def priors(self) -> Priors:
        return overridden(
            Priors(pooling=self.pooling),
            size=values.by_class("--size-range", self.size_range, values.size_range),
            p_capture=values.by_class("--p-capture-beta", self.p_capture_beta, values.beta),
            p_interview=self.p_interview_beta
            and values.beta("--p-interview-beta", self.p_interview_beta),
            p_maybe=self.p_maybe_beta and values.beta("--p-maybe-beta", self.p_maybe_beta),
        )


@dataclass
class Assumptions(Beliefs):
    maybe_odds: options.MaybeOdds = None
    detection_odds: options.DetectionOdds = None

    def priors(self) -> Priors:
        return overridden(
            super().priors(), maybe_odds=self.maybe_odds, detection_odds=self.detection_odds
        )
