"""An estimate from linked lists, in words and tables for people."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from bayescr.core.errors import quote
from bayescr.core.results import Row
from bayescr.core.view import View, people, percent, share, span, titled, view
from bayescr.recapture.lists.graphs import pairs
from bayescr.recapture.lists.overlaps import Overlaps, on_all, on_several, together

if TYPE_CHECKING:
    from bayescr.recapture.lists.result import ListsEstimate

_DEPENDENT = "Lists that depend on each other"
# With more groups than this, only each one's leading model is shown.
_FEW_GROUPS = 6
_LIKELY, _POSSIBLE = 0.75, 0.25


def every_view(result: "ListsEstimate") -> list[View]:
    return [size_view(result), models_view(result), *sensitivity_views(result)]


def answer(result: "ListsEstimate") -> str:
    found, overlaps = result.estimate(), result._overlaps
    seen = overlaps.pooled.sum()
    return (
        f"About {people(found.estimate)} people ({percent(result.level)} interval "
        f"{span(found.lower, found.upper, people)}): {people(seen)} on at least one of the "
        f"{len(overlaps.names)} lists, and about {people(found.estimate - seen)} on none."
    )


def size_view(result: "ListsEstimate") -> View:
    grouped = bool(result._overlaps.groups)
    total, *groups = result._of("N")
    rows = [
        {
            "Group": (row["class"] or "Total") if grouped else None,
            "On a list": row["seen"],
            "On none": people(row["estimate"] - row["seen"]),
            **_size_cells(row, result.level),
        }
        for row in (*groups, total)
    ]
    notes = [method_in_words(result)]
    notes += [
        "The groups are estimated apart, and their figures need not add up to the total's. Pooled "
        f"as one, they give {people(row['estimate'])} "
        f"({span(row['lower'], row['upper'], people)})."
        for row in result._of("N_pooled")
    ]
    names = together(result._overlaps.names)
    title = titled(f"Population size from the lists {names}", result._overlaps.label)
    return view(title, rows, ["Group"], notes)


def method_in_words(result: "ListsEstimate") -> str:
    options, two = result._options, len(result._overlaps.names) == 2
    if options.method == "average":
        text = "The posterior median and interval, "
        text += (
            "with the two lists taken as independent"
            if two and not options.with_complete_graph
            else "averaged over the models of which lists depend on each other"
        )
        return text + (f", with the prior range {span(*options.size)}." if options.size else ".")
    if options.model is not None or two:
        return "A log-linear model, with a profile interval that takes the model to be right."
    return (
        f"The log-linear model that is best by {str(options.criterion).upper()}. The interval "
        f"repeats the search on {options.bootstrap:,} resampled tables (seed {result.seed})."
    )


def models_view(result: "ListsEstimate") -> View:
    groups, models = result._overlaps.groups, result._of("N_model")
    most = len(models) if not groups else 3 if len(groups) <= _FEW_GROUPS else 1
    rows = [
        {
            "Group": group,
            _DEPENDENT: row["dependent"],
            "Weight": share(row["weight"]),
            f"{str(result._options.criterion).upper()} above best": None
            if row["behind_best"] is None
            else f"{row['behind_best']:.1f}",
            **_size_cells(row, result.level),
        }
        for group in groups or [None]
        for row in [each for each in models if each["class"] == group][:most]
    ]
    title = "The model" if result._options.model else "What the leading models would each answer"
    return view(title, rows, ["Group", _DEPENDENT], dependence(result))


def dependence(result: "ListsEstimate") -> list[str]:
    """Which lists depend on each other, in a paragraph for each group."""
    overlaps, links = result._overlaps, result._of("odds_ratio")
    if len(overlaps.names) == 2:
        return ["With two lists, dependence cannot be checked."]
    if len(overlaps.groups) > _FEW_GROUPS:
        return []
    paragraphs = []
    for group in overlaps.groups or [None]:
        sentences = _sentences(result, [row for row in links if row["class"] == group])
        paragraphs.append(
            " ".join([f"Group {quote(group)}."] * (group is not None) + list(sentences))
        )
    return paragraphs


def _sentences(result: "ListsEstimate", links: Sequence[Row]) -> Iterator[str]:
    overlaps = result._overlaps
    every_pair = pairs(len(overlaps.names))
    names = {overlaps.formula([p]): together(overlaps.names_of(p)) for p in every_pair}
    found = [row for row in links if row["weight"] is None or row["weight"] >= _POSSIBLE]
    alike: dict[tuple[str, str], list[str]] = {}
    for row in sorted(found, key=lambda row: -(row["weight"] or 0)):
        weight, ratio = row["weight"], row["estimate"]
        verb = "depend" if weight is None or weight >= _LIKELY else "may depend"
        way = "more" if ratio > 1 else "less" if ratio < 1 else "more or less"
        sure = "" if weight is None else f" (probability {_probability(weight)})"
        alike.setdefault((verb, way), []).append(names[row["model"]] + sure)
    for (verb, way), named in alike.items():
        yield (
            f"These lists {verb} on each other, so that people on one are {way} likely to be on "
            f"the other: {'; '.join(named)}."
        )
    if len(found) < len(every_pair) and result._options.model:
        yield f"{'The other pairs' if found else 'The lists'} are taken as independent."
    elif len(found) < len(every_pair):
        yield f"No {'other ' * bool(found)}pair of lists shows dependence."


def _probability(weight: float) -> str:
    return "over 99%" if weight > 0.99 else f"{weight:.0%}"


def sensitivity_views(result: "ListsEstimate") -> list[View]:
    varied, total = result._of("N_sensitivity"), result._of("N")[0] | {"unseen_factor": 1}
    rows = [
        {
            "People on no list": "as the models imply"
            if row["unseen_factor"] == 1
            else f"{row['unseen_factor']:g} times as many",
            **_size_cells(row, result.level),
        }
        for row in sorted([*varied, total], key=lambda row: row["unseen_factor"])
    ]
    note = (
        "Every model assumes that there is no dependence among all the lists at once, and the data "
        "cannot check that. If some people avoid every list, there are more than the models imply."
    )
    title = "If the lists depend on each other in a way that they cannot show"
    return [view(title, rows, ["People on no list"], [note])] * bool(varied)


def lists_view(overlaps: Overlaps) -> View:
    table = overlaps.pooled
    rows = [
        {
            "List": name,
            "People": on_all(table, 1 << j),
            "On it alone": table[1 << j],
            "Also on another": on_all(table, 1 << j) - table[1 << j],
        }
        for j, name in enumerate(overlaps.names)
    ]
    note = (
        f"{people(table.sum())} different people are on the lists, and "
        f"{people(on_several(table))} of them are on more than one."
    )
    return view("The lists", rows, ["List"], [note])


def _size_cells(row: Row, level: float) -> dict[str, str]:
    return {
        "Estimate": people(row["estimate"]),
        f"{percent(level)} interval": span(row["lower"], row["upper"], people),
    }
