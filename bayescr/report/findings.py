"""The fits that a report is about, and the change between two of them."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from bayescr.core import limits
from bayescr.core.errors import InputError, Notice, printable, quote, require_choice
from bayescr.core.results import Result, Row, distinct, quietly
from bayescr.core.settings import Settings
from bayescr.core.view import said_once
from bayescr.plants.analysis.change import Change, change
from bayescr.plants.analysis.predictive import check
from bayescr.plants.fitting import fit as fit_survey
from bayescr.plants.fitting import posterior_of
from bayescr.plants.priors import Priors, custom_names, overridden
from bayescr.plants.result import Fit
from bayescr.plants.sizes import Size, sizes_of
from bayescr.plants.survey import Survey
from bayescr.plants.together import Together
from bayescr.plants.whole.result import WholeFit

# Told the name of each survey as its turn comes.
Progress = Callable[[str], None]
# These are about the file, whichever survey carries them.
ABOUT_THE_FILE = ("read-as", "unused-column", "total-row", "hidden-rows")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


@dataclass(frozen=True)
class Finding:
    """One survey. ``name`` is empty for a lone survey that has none."""

    name: str
    fit: Fit
    seed: int
    given_as_fit: bool

    @cached_property
    def sizes(self) -> dict[str | None, Size]:
        # An approximation may give an estimate with no interval, which a council cannot use.
        sizes = {
            name: size if math.isfinite(size.estimate.lower) else size._replace(standing="unusable")
            for name, size in sizes_of(self.fit).items()
        }
        if not self.full_count_only:
            return sizes
        full = {name: self.fit._solution.estimate(("full_count", name)) for name in sizes}
        return {
            name: Size(size.raw, size.raw, full[name], "sound")
            if math.isfinite(full[name].estimate)
            else size
            for name, size in sizes.items()
        }

    @property
    def whole(self) -> WholeFit | None:
        """The fit, if it is of a count that sampled its areas or counted dwellings."""
        return self.fit if isinstance(self.fit, WholeFit) else None

    @property
    def full_count_only(self) -> bool:
        """With no decoys, the sizes are what a walk of every area would have found."""
        return self.whole is not None and self.whole._headline != "H"

    @property
    def decoys(self) -> Survey:
        return self.whole.survey._survey if self.whole else self.fit.survey

    @property
    def total(self) -> Size:
        return self.sizes[None]

    @cached_property
    def checks(self) -> Result:
        if self.full_count_only:
            return Result()
        with quietly():
            return check(self.fit, level=self.fit.level, seed=self.seed)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return distinct([*self.fit.warnings, *self.checks.warnings])

    @property
    def repeatable(self) -> bool:
        """A fit by a sampler may be of the user's own model, which cannot be fitted again here."""
        return self.fit.method in ("exact", "direct")

    def under(self, **changes: Any) -> float:
        """The estimate of the total with other priors."""
        priors = overridden(self.fit.priors, **changes)
        with quietly():
            return fit_survey(self.fit.survey, priors=priors, seed=self.seed).estimate().estimate


@dataclass(frozen=True)
class Findings:
    """``pair`` is the earlier and the later survey, if two are compared."""

    each: Sequence[Finding]
    pair: tuple[Finding, Finding] | None
    level: float
    seed: int

    @cached_property
    def change(self) -> Change:
        assert self.pair is not None
        named = [replace(f.fit, warnings=()) for f in self.pair]
        with quietly():
            return change(*named, level=self.level, seed=self.seed)

    def contrasts(self, part: str | None) -> dict[str, Row]:
        """The change's rows for one part, by parameter: none unless both sizes are usable."""
        assert self.pair is not None
        if self.pair[0].full_count_only != self.pair[1].full_count_only:
            return {}
        if not all(part in each.sizes and each.sizes[part].usable for each in self.pair):
            return {}
        labels = self.pair[0].fit.survey._parts.every[part][:2]
        rows = (row for row in self.change._rows if (row.get("region"), row["class"]) == labels)
        found = {row["parameter"]: row for row in rows}
        return found if found and math.isfinite(found["difference"]["estimate"]) else {}

    @property
    def focus(self) -> Finding:
        """The survey that stands for the rest: the later one, or else the largest usable one."""
        return self.pair[1] if self.pair else max(self.each, key=_prominence)

    def warnings(self) -> list[Notice]:
        several = len(self.each) > 1
        return said_once(
            (each.name if several and notice.code not in ABOUT_THE_FILE else None, [notice])
            for each in self.each
            for notice in each.warnings
        )


def findings_of(
    sources: Any,
    priors: Priors | None,
    compared: Sequence[str] | None,
    level: float,
    seed: int,
    progress: Progress = lambda name: None,
) -> Findings:
    """From a survey or a fit, or a dict of them. Surveys that are years are compared unasked."""
    named = by_name(sources)
    if compared is not None:
        if len(compared) != 2 or len(set(compared)) != 2 or None in compared:
            raise InputError("A change needs two different surveys: the earlier, then the later.")
        for name in compared:
            require_choice("survey", name, named)
    levels = {source.level for source in named.values() if isinstance(source, Fit)}
    if len(levels | {level} - {0.95}) > 1:
        raise InputError("A report has one level of interval. Make every fit with that level.")
    level, found = next(iter(levels), level), {}
    for name, source in named.items():
        shown = printable(str(name or ""))
        progress(shown)
        try:
            fit = _fitted(source, priors, level, seed)
        except InputError as error:
            if len(named) == 1:
                raise
            raise InputError(f"survey {quote(name)}: {error}") from None
        found[name] = Finding(shown, fit, seed, isinstance(source, Fit))
    names = compared or latest_years(map(str, named))
    by_text = {str(name): each for name, each in found.items()}
    pair = (by_text[str(names[0])], by_text[str(names[1])]) if names else None
    return Findings(list(found.values()), pair, level, seed)


def by_name(sources: Any) -> dict[Any, Any]:
    if isinstance(sources, Together):
        return by_name(sources.fits)
    if not isinstance(sources, Mapping):
        survey = sources.survey if isinstance(sources, Fit) else sources
        sources = {getattr(survey, "label", None): sources}
    elif len(sources) == 1 and not isinstance(only := next(iter(sources.values())), Mapping):
        return by_name(only)
    if not 1 <= len(sources) <= limits.REPORT_SURVEYS:
        raise InputError(
            f"A report holds from 1 to {limits.REPORT_SURVEYS} surveys (the limit). Choose some "
            "with --survey."
        )
    return dict(sources)


def latest_years(names: Iterable[str]) -> tuple[str, str] | None:
    """The last two names in time, if all differ in nothing but a year."""
    ordered = sorted(names)
    alike = len({_YEAR.sub("", name, count=1) for name in ordered}) == 1
    dated = all(_YEAR.search(name) for name in ordered)
    return (ordered[-2], ordered[-1]) if len(ordered) > 1 and alike and dated else None


def _fitted(source: Any, priors: Priors | None, level: float, seed: int) -> Fit:
    if isinstance(source, Fit):
        return posterior_of(source, priors, Settings(level=level, seed=seed))
    if custom_names(overridden(priors)) or hasattr(source, "potentials"):
        raise InputError("A report does not run PyMC. Call bayescr.fit on this, and pass the fit.")
    with quietly():
        return fit_survey(source, priors=priors, level=level, seed=seed, progress=False)


def _prominence(finding: Finding) -> tuple[bool, float]:
    return finding.total.usable, finding.total.counted
