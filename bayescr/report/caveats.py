"""What a lay reader must know before using the number: assumptions that move it, and warnings."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from bayescr.core.checks import is_number
from bayescr.core.errors import listed, printable
from bayescr.plants.priors import stated
from bayescr.plants.survey import by_class
from bayescr.report.findings import ABOUT_THE_FILE, Finding, Findings
from bayescr.report.rounding import doubt_of, nearest

# An assumption that moves the estimate by less than this share is left to the appendix.
_SLIGHT = 0.02
_SAMPLER = "The computation did not settle, so the figures may be off. It should be run again."
# A warning with no entry is shown in its own words, and one with an empty entry in the appendix.
_PLAINLY = {
    **dict.fromkeys((*ABOUT_THE_FILE, "infinite-moment", "option-unused", "prior-widened"), ""),
    **dict.fromkeys(("r-hat", "low-ess", "divergences", "not-converged"), _SAMPLER),
    "no-plants": "Some or all places had no decoys, so nothing measures who was missed there.",
    "no-plant-found": "In some or all places no decoy was certainly counted, so the count puts no "
    "upper limit on the number of people there.",
    "one-plant-found": "In some or all places only one decoy was certainly counted, so the top of "
    "the range is very uncertain.",
    "no-person-certain": "In some or all places everyone counted may have been a decoy, so the "
    "count does not show that anyone was there.",
    "borrowed-chance": "Some places had no decoy that was certainly counted. Their figures lean on "
    "the other places, and may be too low.",
    "pooling-conflict": "Decoys were found at very different rates from place to place, and the "
    "estimate evens that out. If the differences are real, the total is off.",
    "many-classes": "Many places were each estimated from a few decoys, which tends to put the "
    "total too high.",
    "one-peak": "A quick approximation was used on a model that it suits poorly. The analyst "
    "should confirm these figures by sampling.",
    "prior-conflict": "What was assumed beforehand disagrees with what the count shows. The "
    "estimate is a compromise between the two.",
    "stratum-not-walked": "In some groups of areas none was walked, so nothing says how many "
    "people are there.",
    "one-area-walked": "In some groups of areas only one was walked, so the range may be too "
    "narrow.",
    "few-areas": "The sample of areas is thin: a few of them, or none, held the people who were "
    "found. Other such areas may have gone unseen, so the figures may be too low.",
    "plants-unplaced": "The decoys' areas were not recorded, so they could not be taken out of the "
    "count exactly. The range does not allow for that.",
    "doubtful-reading": "Something in the spreadsheet suggests that the count was not run as its "
    "columns say. The analyst should check that before these figures are used.",
    "check-failed": "The decoys' results do not fit one of the method's assumptions, so the "
    "estimate may be biased.",
}

_ODDS_IN_WORDS = {
    "detection_odds": ("real people are {} to find than decoys", "harder", "easier"),
    "maybe_odds": ("unsure decoys were {} more often than other decoys", "missed", "counted"),
}


class Caveat(NamedTuple):
    title: str
    text: str
    moves: float


def caveats(findings: Findings) -> list[Caveat]:
    """The one or two assumptions that would move the estimate most."""
    focus = findings.focus
    if not focus.total.usable or focus.full_count_only:
        return []
    subject = f"the estimate for {focus.name}" if len(findings.each) > 1 else "the estimate"
    first, *rest = sorted(_candidates(focus, subject), key=lambda caveat: -caveat.moves)
    return [first, *(each for each in rest[:1] if each.moves >= _SLIGHT)]


def _candidates(finding: Finding, subject: str) -> Iterator[Caveat]:
    size, priors = finding.total, finding.fit.priors
    estimate = size.estimate.estimate

    def caveat(title: str, text: str, *values: float) -> Caveat:
        doubt = min(doubt_of(size.estimate), 4 * min(abs(value - estimate) for value in values))
        shown = (f"{nearest(value, doubt):,}" for value in values)
        moves = max(abs(value - estimate) for value in values) / max(estimate, 1)
        return Caveat(title, text.format(*shown, subject=subject), moves)

    refit = finding.repeatable
    if refit:
        harder, easier = (_with_odds(finding, "detection_odds", k) for k in (1 / 2, 2))
    else:
        # The people missed are in proportion to the odds of missing one.
        harder, easier = (size.counted + (estimate - size.counted) * k for k in (2, 1 / 2))
    alike = is_number(priors.detection_odds) and priors.detection_odds == 1
    yield caveat(
        "Real people may be harder, or easier, to find than decoys",
        f"The estimate {'takes them to be alike' if alike else 'assumes a set difference'}, and "
        "the count cannot check that. If the odds of missing a person are twice what was assumed, "
        "{subject} rises to about {}. If they are half, it falls to about {}.",
        harder,
        easier,
    )
    if refit and (unsure := sum(by_class(finding.decoys, "maybe"))):
        yield caveat(
            f"{unsure:,} of the decoys could not tell whether they were counted",
            "If more of them were missed than was assumed (three times the odds), {subject} rises "
            "to about {}. If more were counted, it falls to about {}.",
            *(_with_odds(finding, "maybe_odds", k) for k in (1 / 3, 3)),
        )
    conflict = refit and "pooling-conflict" in dict(finding.fit.warnings)
    if conflict and math.isfinite(apart := finding.under(pooling="none")):
        yield caveat(
            "Places may differ more than the estimate allows",
            "Each place borrows from the decoys of the others. If each stands on its own decoys, "
            "{subject} is about {}.",
            apart,
        )


def _with_odds(finding: Finding, name: str, factor: float) -> float:
    return finding.under(**{name: min(max(getattr(finding.fit.priors, name) * factor, 1e-3), 1e3)})


def cautions(findings: Findings) -> list[str]:
    """Each warning that bears on the answer, once, with the surveys that it is about."""
    about: dict[str, list[str]] = {}
    for each in findings.each:
        warned = (_PLAINLY.get(code, with_decoys(message)) for code, message in each.warnings)
        for text in dict.fromkeys(filter(None, (*_unusual(each), *warned))):
            about.setdefault(text, []).append(each.name)
    return [
        text if len(names) == len(findings.each) else f"{listed(names, len(names))}: {text}"
        for text, names in about.items()
    ]


def _unusual(finding: Finding) -> Iterator[str]:
    """Whoever changed an assumption changed the figures, and the reader must be told."""
    given = stated(finding.fit.priors)
    for name, (claim, below, above) in _ODDS_IN_WORDS.items():
        if is_number(odds := given.get(name)):
            way = below if given.pop(name) < 1 else above
            yield f"These figures assume that {claim.format(way)} (odds × {odds:.3g})."
    if given:
        yield "These figures also rest on assumptions that the analyst added to the usual method."


def with_decoys(message: str) -> str:
    """The library's "plants" are a report's decoys. Quoted labels are the user's, and stay."""
    word = re.compile(r"(?<!\w)'[^']*'|(?<![\w-])([Pp])lant(?=s?\b)")
    return word.sub(
        lambda found: {"P": "Decoy", "p": "decoy", None: found[0]}[found[1]], printable(message)
    )
