"""The manual's examples run, and its lists are complete."""

import ast
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import typer

import bayescr
from bayescr.cli.main import app
from bayescr.recapture.open.table import _CAUSES
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("models/*/README.md")]
BLOCK = re.compile(r"^(?:<!-- (.+?) -->\n)?```(\w+)\n((?s:.*?))^```", re.MULTILINE)


def text_of(name):
    return (ROOT / name).read_text("utf-8")


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("^(import )?bayescr", text_of(p), re.M)], ids=name_of
)
def test_the_examples_run_and_print_what_is_shown(page, cli):
    namespace, printed = {}, None
    for note, language, body in BLOCK.findall(text_of(page)):
        if note.startswith("file: "):
            Path(note.removeprefix("file: ")).write_text(body, "utf-8")
        elif note == "output":
            assert printed == body
        elif language == "python":
            exec(body, namespace)
        elif note != "not run":
            for words in (shlex.split(line, comments=True) for line in body.splitlines()):
                if words[:1] == ["bayescr"]:
                    code, printed, messages = cli(*words[1:])
                    assert code == 0, messages
    plt.close("all")
    assert namespace or printed is not None


@pytest.mark.parametrize("page", sorted(PAGES), ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_warning_has_one_entry():
    raised = {f"period-{status}" for status in (*_CAUSES, "unbounded")}
    # These are chosen from tables, not written in a call.
    raised |= {"infinite", "not-estimable", "failed-replicates", "left-out-of-mean"}
    for path in ROOT.glob("bayescr/**/*.py"):
        for node in ast.walk(ast.parse(text_of(path))):
            is_notice = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Notice"
            if is_notice and isinstance(node.args[0], ast.Constant):
                raised.add(node.args[0].value)
    entries = re.findall(r"^\| `([\w-]+)` \|", text_of("docs/warnings.md"), re.MULTILINE)
    assert sorted(entries) == sorted(raised)


def test_the_api_page_lists_exactly_what_is_exported():
    table = text_of("docs/api.md").split("## Names")[1].split("## Results")[0]
    first_cells = " ".join(re.findall(r"^\|(.*?)\|", table, re.MULTILINE))
    assert sorted(re.findall(r"`(\w+)`", first_cells)) == sorted(bayescr.__all__)


def test_the_command_line_page_names_exactly_the_options():
    commands = typer.main.get_command(app).commands.values()
    options = {o for c in commands for p in c.params for o in (*p.opts, *p.secondary_opts)}
    named = set(re.findall(r"--[a-z][a-z-]+", text_of("docs/command-line.md"))) - {"--help"}
    assert named == {option for option in options if option.startswith("--")}


def test_the_citation_has_this_version():
    assert f"\nversion: {bayescr.__version__}\n" in text_of("CITATION.cff")
