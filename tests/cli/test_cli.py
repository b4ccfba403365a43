import csv
import io
import os
import signal
import subprocess
import sys
import time

import pytest

import bayescr
from tests.plants.read.test_read_surveys import CLASSES, CLEAN
from tests.support import NEW_YORK, python

ESTIMATE = ["survey", "method", "parameter", "class", "estimate", "mean", "sd", "lower", "upper"]
STUDY = [
    "method",
    "parameter",
    "class",
    "truth",
    "estimate",
    "sd",
    "rbias",
    "rrmse",
    "coverage",
    "length",
    "failures",
]
COMMANDS = {
    "fit --example class": ESTIMATE,
    "compare --example id --method exact --method up --method chapman-bailey-seen": ESTIMATE,
    "sensitivity --example basic --maybe-odds 2,3 --detection-odds 0.8": ESTIMATE,
    "change --example two-years --from 2025 --to 2026": ESTIMATE,
    "check --example class": ["survey", "check", "observed", "lower", "upper", "p_value", "status"],
    "plan --size 1,500 --p-capture 0.7 --plants 600": ["plants", "class", "margin", "coverage"],
    "study class/small-city --replicates 3": STUDY,
    "two-sample 55 99 17": ESTIMATE,
    "closed --example bugs": ESTIMATE,
    "closed --example bugs --running": [*ESTIMATE, "seen"],
    "closed --frequencies 10,5,2 --occasions 6": ESTIMATE,
    "open --example shelter --occasions 7 --method mt": [*ESTIMATE, "period"],
    "open --example shelter --occasions 7 --from 2 --to 6 --bootstrap 50 --seed 1": ESTIMATE,
}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_its_columns_in_every_format_and_obeys_the_level(cli, command):
    as_json, as_csv, as_table = (
        cli(*command.split(), "--format", kind) for kind in ("json", "csv", "table")
    )
    assert (as_json.code, as_csv.code, as_table.code) == (0, 0, 0), as_json.err
    rows = list(csv.DictReader(io.StringIO(as_csv.out)))
    assert list(rows[0])[: len(COMMANDS[command])] == COMMANDS[command]
    assert [list(row) for row in rows] == [list(row) for row in as_json.rows]
    assert "Warning" not in as_table.out
    width = next(name for name in ("upper", "length", "margin") if name in rows[0])
    narrow = cli(*command.split(), "--format=json", "--level=0.5")
    assert (
        narrow.rows[-1][width] != as_json.rows[-1][width]
        or narrow.rows[0][width] < as_json.rows[0][width]
    )


def test_the_table_reads_counted_estimated_interval_and_share_missed(cli):
    lines = [" ".join(line.split()) for line in cli("fit", "--example", "s-night").out.splitlines()]
    assert "New York 1,240 1,175 1,705 1,491 to 2,024 31%" in lines


def test_prior_options_mean_what_they_mean_in_python(cli):
    options = (
        "--size-range 1,200:2000 --p-capture-beta 8,4 --p-maybe-beta 2,6 --p-interview-beta 3,2 "
        "--maybe-odds 2 --detection-odds 0.9"
    )
    priors = bayescr.Priors(
        size=(1200, 2000),
        p_capture=bayescr.Beta(8, 4),
        p_maybe=bayescr.Beta(2, 6),
        p_interview=bayescr.Beta(3, 2),
        maybe_odds=2,
        detection_odds=0.9,
    )
    run = cli(
        "fit",
        "-",
        "--survey",
        "New York",
        "--format=json",
        "--save=fit.nc",
        *options.split(),
        stdin=CLEAN.encode("utf-16"),
    )
    assert run.rows[0]["mean"] == bayescr.fit(NEW_YORK, priors=priors).estimate().mean
    assert bayescr.load("fit.nc").priors == priors
    cli("fit", "-", "--size-range=hard=50:200", "--save=fit.nc", stdin=CLASSES.encode())
    assert bayescr.load("fit.nc").priors.size == {"hard": (50, 200)}


def test_null_comes_with_a_warning_that_says_which_kind(cli):
    run = cli("two-sample", 20, 15, 0, "--format=json")
    assert run.rows[0]["estimate"] is None
    assert {"infinite", "not-estimable", "no-recaptures"} <= run.codes
    assert "no-recaptures" in run.err


def test_the_output_file_takes_its_format_from_its_name(cli, tmp_path):
    run = cli("fit", "-", "-o", "out.csv", "--plot", "out.png", stdin=CLEAN.encode())
    assert run.out == ""
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbfsurvey,method")
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    cli("study", "basic/small-city", "--replicates=4", "--method=exact", "--per-replicate=each.csv")
    assert len((tmp_path / "each.csv").read_text().splitlines()) == 1 + 4 * 3


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("fit", "--example s-night"),
        ("fit missing.csv", "missing.csv: cannot be read"),
        ("fit counts.csv -o counts.csv", "overwrite the input"),
        ("fit counts.csv -o nowhere/out.csv", "folder does not exist"),
        ("fit counts.csv --plot out.bmp", ".png, .svg or .pdf"),
        ("fit counts.csv --survey Montreal", "Did you mean 'Montréal'"),
        ("fit counts.csv --method mle --maybe-odds 2", "cannot use"),
        ("fit counts.csv --size-range 1,200", "not a range"),
        ("fit counts.csv --level 95", "0.95"),
        ("change counts.csv --from Montréal --to Montréal", "same survey"),
        ("plan --size 100 --p-capture 0.7", "margin"),
        ("two-sample 5 8 7", "More were recaught"),
        ("two-sample 5 8 -1", "negative"),
        ("study nothing", "basic/small-city"),
        ("closed counts.csv", "counts.csv"),
    ],
)
def test_bad_input_exits_2_with_one_plain_message(cli, write, command, words):
    path = write(CLEAN)
    run = cli(*command.split())
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1), run.err
    assert words in run.err
    assert path.read_text("utf-8") == CLEAN


def test_labels_stay_text_in_csv_and_in_the_terminal(cli):
    data = b"survey,plants,found,count\n=1+1,9,1,50\n[red]x[/],9,1,40\n@a\x1b[2J,9,1,30\n"
    table, rows = (
        cli("fit", "-", stdin=data),
        csv.DictReader(io.StringIO(cli("fit", "-", "--format=csv", stdin=data).out)),
    )
    assert "[red]x[/]" in table.out
    assert "[red]x[/]" in table.err
    assert "\x1b" not in table.out + table.err
    assert {row["survey"] for row in rows} == {"'=1+1", "[red]x[/]", r"'@a\x1b[2J"}
    assert cli("fit", "-", "--format=json", stdin=data).rows[0]["survey"] == "=1+1"


@pytest.mark.parametrize("command", ["fit --example s-night", "closed --example bugs", "--help"])
def test_the_quick_commands_import_nothing_heavy(command):
    done = python("-X", "importtime", "-m", "bayescr", *command.split())
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "numpy" in imported
    assert not imported & {"pymc", "pytensor", "arviz", "matplotlib", "scipy.stats", "xarray"}


def test_output_survives_an_ascii_console(write):
    path = write(CLEAN.replace("New York", "東京"))
    for arguments in (["fit", path], ["fit", "--help"]):
        done = python("-m", "bayescr", *arguments, env=os.environ | {"PYTHONIOENCODING": "ascii"})
        assert (done.returncode, done.stderr) == (0, "")
        assert done.stdout.isascii()


@pytest.mark.parametrize("kind", ["table", "csv"])
def test_a_closed_pipe_ends_quietly(kind):
    reading, writing = os.pipe()
    os.close(reading)
    done = python(
        "-m",
        "bayescr",
        "fit",
        "--example=s-night",
        f"--format={kind}",
        capture_output=False,
        stdout=writing,
        stderr=subprocess.PIPE,
    )
    os.close(writing)
    assert done.stderr == ""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_traceback_and_the_old_output(tmp_path, write, number):
    output, checkpoint = write("old", "out.csv"), tmp_path / "study.jsonl"
    command = [sys.executable, "-m", "bayescr", "study", "basic/small-city", "--replicates=100000"]
    # A test run in the background would otherwise pass on its deafness to Ctrl-C.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(
        [*command, "-o", output, "--checkpoint", checkpoint], stderr=subprocess.PIPE
    ) as process:
        signal.signal(signal.SIGINT, previous)
        while process.poll() is None and (
            not checkpoint.exists() or checkpoint.stat().st_size < 5000
        ):
            time.sleep(0.02)
        process.send_signal(number)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number
    assert output.read_text() == "old"
    assert set(tmp_path.iterdir()) == {output, checkpoint}
