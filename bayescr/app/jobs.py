"""What the page can ask for. Each job calls the library, and tells the page what to show."""

from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path
from typing import Any

from bayescr.app.planning import plan_arguments
from bayescr.app.question import TYPED_FILE, Question, command, flags
from bayescr.app.workers import Tell
from bayescr.core.errors import InputError, Notice
from bayescr.core.output import to_csv
from bayescr.core.results import estimate_of, quietly
from bayescr.core.view import percent
from bayescr.plants.analysis.planning import plan
from bayescr.plants.read.surveys import read_counts
from bayescr.plants.sizes import MEANINGS, Size
from bayescr.recapture.lists.estimate import linked_lists
from bayescr.recapture.read.histories import read_histories
from bayescr.report import appendix, charts, council, page
from bayescr.report.caveats import with_decoys
from bayescr.report.findings import Finding, Findings, Progress, findings_of
from bayescr.report.html import environment
from bayescr.report.lists import lists_report
from bayescr.tables.account import IGNORE, Account, ColumnUse, TableError

# The command line's own.
_LEVEL, _SEED = 0.95, 0
Job = Callable[[Question, Tell], None]


def estimate(question: Question, tell: Tell) -> None:
    tell({"progress": "Reading the file"})
    try:
        data, account = _read(question)
    except InputError as error:
        tell({"show": {"reading": _refusal(question, error)}})
        raise
    tell({"show": {"reading": _reading(question, account)}})
    if question.about_lists:
        _estimate_lists(question, data, tell)
        return
    findings = _findings(question, data, tell)
    # The sizes are shown at once, since a change among many regions takes seconds.
    tell({"show": {"answer": _html("opening", **page.opening(findings, with_change=False))}})
    if question.text("sliding"):
        return
    tell({"progress": "Comparing, and trying other assumptions"})
    same = question.source_words() + flags(question.assumptions() | {"seed": _SEED})
    pair = flags(
        {"from": findings.pair[0].name, "to": findings.pair[1].name} if findings.pair else {}
    )
    commands = [["fit", *same], *[["change", *same, *pair]] * bool(pair)]
    commands.append(["report", *same, *pair, *flags(_report_options(question))])
    chosen = [name if name in data else "" for name in map(question.text, ("from", "to"))]
    shown = {
        "answer": _html("opening", **page.opening(findings)),
        "years": _html(
            "years",
            names=list(data),
            pair=chosen if any(chosen) else [each.name for each in findings.pair or ()],
        ),
        "detail": _html(
            "detail",
            **page.explanation(findings),
            exact=appendix.results(findings),
            warnings=_grouped(findings.warnings()),
        ),
        "commands": _commands(question, commands),
    }
    tell({"show": shown})


def _estimate_lists(question: Question, histories: Any, tell: Tell) -> None:
    result = _lists(histories, tell)
    sizes = {
        row["class"] or "Total": Size(row["seen"], row["seen"], estimate_of(row), "sound")
        for row in result._of("N")
    }
    lines = [council.size_line(name, size) for name, size in sizes.items()]
    card = council.size_card("", next(iter(sizes.values())), _LEVEL, "The lists together have")
    shown = {
        "answer": _html(
            "opening",
            chart_notes=[],
            cards=[card],
            cautions=[message for code, message in result.warnings if code != "read-as"],
            chart=charts.bars("People listed and estimated", lines, percent(_LEVEL), "On a list"),
        ),
        "detail": _html("tables", views=result._views(), warnings={}),
        "commands": _commands(
            question,
            [["lists", *question.source_words(), *flags({"seed": _SEED, "report": "report.html"})]],
        ),
    }
    tell({"show": shown})


def plan_next(question: Question, tell: Tell) -> None:
    def latest(asked: Question) -> Finding:
        return _findings(asked, _read(asked)[0], tell).focus

    keywords, words = plan_arguments(question, latest)
    tell({"progress": "Simulating next year's count"})
    result = plan(**keywords, level=_LEVEL, seed=_SEED, progress=False)
    views = [
        each._replace(
            title=with_decoys(each.title),
            header=list(map(with_decoys, each.header)),
            notes=list(map(with_decoys, each.notes)),
        )
        for each in result._views()
    ]
    shown = _html("tables", views=views, warnings=_grouped(result.warnings))
    tell({"show": {"planned": shown + _html("commands", lines=[command(words)], typed=False)}})


def report(question: Question, tell: Tell) -> None:
    data, title = _read(question)[0], question.text("title")
    if question.about_lists:
        text = lists_report(_lists(data, tell))
    else:
        findings, whole = _findings(question, data, tell), bool(question.text("appendix"))
        progress = _progress(tell, "Writing the appendix", len(data))
        text = page.report_page(findings, title or page.TITLE, whole, False, progress)
    tell({"save": {"name": "report.html", "text": text}})


def table(question: Question, tell: Tell) -> None:
    """The command line's CSV, with a last column that says which sizes to distrust."""
    data = _read(question)[0]
    if question.about_lists:
        rows = _lists(data, tell)._table()
    else:
        rows = [
            each.fit._row(key)
            | {"caution": MEANINGS.get(each.sizes[key[1]].standing) if key[0] == "H" else None}
            for each in _findings(question, data, tell).each
            for key in each.fit._solution.parameters()
        ]
    # Without the byte-order mark, Excel misreads accents.
    tell({"save": {"name": "estimates.csv", "text": "\ufeff" + to_csv(rows)}})


def typed(question: Question, tell: Tell) -> None:
    tell({"save": {"name": TYPED_FILE, "text": "\ufeff" + question.typed()}})


def _read(question: Question) -> tuple[Any, Account | None]:
    if question.about_lists:
        histories = read_histories(question.source(), **question.reading())
        return histories, histories._account
    return read_counts(question.source(), **question.reading())


def _findings(question: Question, surveys: Any, tell: Tell) -> Findings:
    names = question.text("from"), question.text("to")
    pair = names if set(names) <= set(surveys) and names[0] != names[1] else None
    progress = _progress(tell, "Estimating", len(surveys))
    return findings_of(surveys, question.priors(), pair, _LEVEL, _SEED, progress)


def _lists(histories: Any, tell: Tell) -> Any:
    tell({"progress": "Weighing the models of the lists"})
    return linked_lists(histories, level=_LEVEL, seed=_SEED, progress=False)


def _progress(tell: Tell, doing: str, total: int) -> Progress:
    done = count()
    return lambda name: tell(
        {"progress": ": ".join(filter(None, (doing, name))), "share": next(done) / total}
    )


def _report_options(question: Question) -> dict[str, Any]:
    given = {"title": question.text("title"), "no_appendix": not question.text("appendix")}
    return {name: value for name, value in given.items() if value}


def _reading(question: Question, account: Account | None) -> str:
    if account is None:
        return ""
    tables = [
        (f"{each.source}: {each.rows_read:,} rows", each.columns, each.sentences())
        for each in account.tables
    ]
    used = [each.sheet for each in account.tables if each.sheet]
    others = [str(each.which) for each in account.unused_sheets if each.why != "empty"]
    sheets = {name: name in used for name in (*used, *others)}
    return _columns(question, tables, account.roles, sheets)


def _refusal(question: Question, error: InputError) -> str:
    """Whatever was understood before the file was refused, so that it can be corrected."""
    known = error if isinstance(error, TableError) else TableError()
    tables: list[Any] = [(known.source, known.columns, [])] * bool(known.columns)
    chosen = question.form.get("sheet", ())
    sheets = {name: name in chosen for name in (*known.sheets, *chosen)}
    return _columns(question, tables, known.roles, sheets, known.column, known.remedies)


def _columns(
    question: Question,
    tables: list[Any],
    roles: Any,
    sheets: dict[str, bool],
    at_fault: str | None = None,
    remedies: Iterable[Any] = (),
) -> str:
    columns: list[ColumnUse] = [column for _, own, _ in tables for column in own]
    by_area = not question.about_lists and any(column.role == "area" for column in columns)
    # The template's optional columns are unused while they are empty, but never hold tents.
    spare = [c.name for c in columns if by_area and c.role == IGNORE and c.name not in roles]
    dwellings = dict.fromkeys(spare, ("", "")) | question.dwellings()
    corrected = any(name in question.form for name in ("column", "sheet", "dwelling"))
    if not (tables or sheets or corrected or dwellings):
        return ""
    return _html(
        "reading",
        tables=tables,
        roles=roles,
        sheets=sheets,
        at_fault=at_fault,
        remedies=[dict(each) for each in remedies],
        dwellings=dwellings,
        corrected=corrected,
    )


def _commands(question: Question, commands: Iterable[list[str]]) -> str:
    return _html("commands", lines=list(map(command, commands)), typed=question.text("typed"))


def _grouped(notices: Iterable[Notice]) -> dict[str, list[str]]:
    kept = (Notice(code, with_decoys(text)) for code, text in notices if code != "read-as")
    return appendix.by_code(kept)


def _html(name: str, **values: Any) -> str:
    template = environment(Path(__file__).parent / "templates").get_template(f"{name}.html")
    return template.render(**values)


def _refusing(job: Job) -> Job:
    def guarded(question: Question, tell: Tell) -> None:
        try:
            with quietly():
                job(question, tell)
        except InputError as error:
            tell({"error": str(error)})

    return guarded


_PLAIN = {"estimate": estimate, "plan": plan_next, "report": report, "table": table, "typed": typed}
JOBS = {name: _refusing(job) for name, job in _PLAIN.items()}
