"""What a program can rely on, read off the package. To pin a release, run this at its commit:

python -m tests.surface > tests/stored/release-COMMIT.json
"""

import inspect
import json
import re
import warnings

import typer
from typer.testing import CliRunner

import bayescr
from bayescr.cli.main import app
from tests.support import NEW_YORK, ROOT

COMMANDS = (
    "fit --example s-night",
    "fit --example class --size-range hard=400:900 --detection-odds 0.8",
    "fit --example id --method bna",
    "fit --example class --method up --seed 1",
    "compare --example basic --method mle --method chapman-bailey-seen",
    "sensitivity --example id --maybe-odds 2 --detection-odds 0.5",
    "check --example id",
    "change --example two-years --from 2025 --to 2026",
    "plan --size 300 --p-capture 0.7 --plants 40",
    "study basic/small-city --method exact --replicates 5",
    "two-sample 55 99 17",
    "closed --example bugs",
    "closed --example bugs --running",
    "open --example shelter --occasions 7 --bootstrap 20 --seed 1",
    "open --example shelter --occasions 7 --bootstrap 20 --seed 1 --from 2 --to 4",
)
_NAMING = ("survey", "method", "parameter", "class", "check", "prior")
_NUMBERS = ("estimate", "lower", "upper", "margin")


def signatures():
    """Each argument's kind, its position if it can be passed by one, and its default."""
    found = {}
    for name in bayescr.__all__:
        value = getattr(bayescr, name)
        if callable(value) and not (isinstance(value, type) and issubclass(value, Exception)):
            found[name] = {
                p.name: [
                    index if p.kind is p.POSITIONAL_OR_KEYWORD else p.kind.name,
                    "required" if p.default is p.empty else repr(p.default),
                ]
                for index, p in enumerate(inspect.signature(value).parameters.values())
                if not p.name.startswith("_")
            }
    return found


def attributes():
    made = {
        "Survey": NEW_YORK,
        "Priors": bayescr.Priors(),
        "Beta": bayescr.Beta(1, 2),
        "Histories": bayescr.load_example("bugs"),
        "fit": bayescr.fit(NEW_YORK),
        "compare": bayescr.compare(NEW_YORK, "exact"),
        "change": bayescr.change(NEW_YORK, NEW_YORK),
        "plan": bayescr.plan(size=100, p_capture=0.7, plants=10),
        "study": bayescr.study("basic/small-city", "exact", replicates=2),
    }
    return {name: [a for a in dir(each) if not a.startswith("_")] for name, each in made.items()}


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: [o for p in command.params for o in (*p.opts, *p.secondary_opts) if o[0] == "-"]
        for name, command in commands.items()
    }


def warning_codes():
    """The manual's list, which test_docs holds to the code."""
    page = (ROOT / "docs/warnings.md").read_text("utf-8")
    return re.findall(r"^\| `([\w-]+)` \|", page, re.MULTILINE)


def rows_of(command):
    run = CliRunner().invoke(app, [*command.split(), "--format", "json"], catch_exceptions=False)
    return json.loads(run.stdout)["rows"]


def output(command):
    rows = rows_of(command)
    return {
        "columns": list(dict.fromkeys(name for row in rows for name in row)),
        "answers": [{k: row[k] for k in (*_NAMING, *_NUMBERS) if k in row} for row in rows[:3]],
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    surface = {
        "names": bayescr.__all__,
        "signatures": signatures(),
        "attributes": attributes(),
        "flags": flags(),
        "warning_codes": warning_codes(),
        "outputs": {command: output(command) for command in COMMANDS},
    }
    print(re.sub(r"\n {3,}|\n  (?=[\]}])", "", json.dumps(surface, indent=1)))
