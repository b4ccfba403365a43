"""Plots and the HTML page."""

import html
import itertools
import json
import os
import re
import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text

import bayescr
from bayescr import Survey, fit
from tests.support import CHICAGO, NEW_YORK, TWO_CLASSES, need

AWKWARD = Survey(
    plants=[30, 20],
    found=[27, 9],
    count=[410, 95],
    classes=["$5_a$", r"_\frac{ $x$"],
    label="<script>alert(1)</script>",
)
QUICK = ["exact", "bna", "up", "mle", "chapman-bailey-unseen"]
RESULTS = {
    "fit": lambda: fit(CHICAGO),
    "awkward": lambda: fit(AWKWARD),
    "prior decides": lambda: fit(Survey(interviewed=3, yes=1, maybe=4, no=2, count=6)),
    "none found": lambda: fit(Survey(plants=9, found=0, count=50)),
    "no estimate": lambda: fit(Survey(plants=0, found=0, count=50)),
    "no upper limit": lambda: fit(CHICAGO, "chapman-bailey-unseen"),
    "huge": lambda: fit(Survey(plants=500, found=300, count=10**8)),
    "cities": lambda: {
        name: fit(survey) for name, survey in bayescr.load_example("s-night").items()
    },
    "compare": lambda: bayescr.compare(CHICAGO, QUICK, seed=0),
    "compare nothing": lambda: bayescr.compare(Survey(plants=0, found=0, count=0), QUICK, seed=0),
    "sensitivity": lambda: bayescr.sensitivity(AWKWARD),
    "change": lambda: bayescr.change(NEW_YORK, AWKWARD),
    "plan": lambda: bayescr.plan(size=5000, p_capture=0.7, margin=0.05),
    "study": lambda: bayescr.study("id/small-city", replicates=20),
    "two samples": lambda: bayescr.two_sample(20, 15, 0),
    "closed": lambda: bayescr.closed_population(bayescr.load_example("bugs")),
    "running": lambda: bayescr.running_estimate(bayescr.load_example("bugs")),
    "open": lambda: bayescr.open_population(
        bayescr.load_example("shelter"), 7, ["jolly-seber", "m0", "closed-m0"]
    ),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def drawn_texts(figure, monkeypatch):
    figure.canvas.draw()
    texts, draw = {}, Text.draw
    monkeypatch.setattr(
        Text, "draw", lambda text, renderer: texts.update({text: None}) or draw(text, renderer)
    )
    figure.canvas.draw()
    return [text for text in texts if text.get_visible() and text.get_text()]


@pytest.mark.parametrize("name", RESULTS)
def test_every_plot_has_labelled_axes_and_text_that_fits_without_overlap(name, monkeypatch):
    axes = np.ravel(bayescr.plot(RESULTS[name]()))
    assert axes[-1].get_xlabel()
    assert axes[0].get_ylabel()
    figure = axes[0].figure
    boxes = [
        (text.get_text(), text.get_window_extent()) for text in drawn_texts(figure, monkeypatch)
    ]
    for (one, a), (other, b) in itertools.combinations(boxes, 2):
        assert not a.overlaps(b), (one, other)
    for text, box in boxes:
        assert figure.bbox.padded(1).count_contains(box.corners()) == 4, text


def test_overlaid_curves_differ_without_colour():
    top, _ = bayescr.plot(bayescr.compare(NEW_YORK, QUICK[:4], seed=0))
    assert len({str(line._unscaled_dash_pattern) for line in top.lines}) == 4


def test_a_heavy_tail_is_cropped_and_the_level_reaches_the_legend():
    ax = bayescr.plot(fit(CHICAGO, level=0.9))
    assert fit(CHICAGO, level=0.9).estimate().upper < ax.get_xlim()[1] < 300
    assert any(text.get_text().startswith("90% interval") for text in ax.figure.legends[0].texts)


def test_any_parameter_can_be_drawn_on_a_users_axes():
    _, ax = plt.subplots()
    assert bayescr.plot(fit(TWO_CLASSES), "p_capture", "hard", ax=ax) is ax
    x, y = ax.lines[0].get_data()
    assert x[y.argmax()] == pytest.approx(
        fit(TWO_CLASSES).estimate("p_capture", "hard").estimate, abs=0.1
    )


def test_dollar_signs_are_not_read_as_mathematics():
    ax = bayescr.plot({"$5_a$": fit(NEW_YORK)})
    (tick,) = ax.get_yticklabels()
    assert tick._preprocess_math(tick.get_text()) == ("$5_a$", False)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    thin = Survey(plants=9, found=1, count=50, label="東京")
    bayescr.write_report(
        {s.label: s for s in (NEW_YORK, AWKWARD, thin)},
        path,
        title="<b>Count</b>",
        change=("New York", AWKWARD.label),
        priors=bayescr.Priors(p_maybe=bayescr.Beta(1, 1.0001)),
    )
    return path


def test_the_page_opens_with_the_answer_and_needs_nothing_else(page):
    text = page.read_text("utf-8")
    assert text.index("An estimated 1,705 people") < text.index("<h2")
    assert re.findall(r'<h2 id="(\w+)"', text) == [
        "data",
        "estimate",
        "change",
        "classes",
        "methods",
        "sensitivity",
        "warnings",
        "assumptions",
        "reproduce",
    ]
    assert "one-plant-found" in text
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', text)
    )
    assert "<script" not in text
    assert "<b>" not in text
    assert ">mcmc<" not in text


def test_the_pages_own_program_writes_it_again(page, tmp_path, monkeypatch):
    text = page.read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    exec(html.unescape(re.search("(?s)<pre>(.*)</pre>", text)[1]), {})
    assert (tmp_path / "report.html").read_text("utf-8") == text


@pytest.mark.parametrize(("plants", "words"), [(0, "cannot tell how"), (9, "no usable estimate")])
def test_a_survey_with_no_estimate_still_gets_a_page_that_says_so(tmp_path, plants, words):
    bayescr.write_report(
        Survey(plants=[9, plants], found=[5, 0], count=[50, 9]), tmp_path / "report.html"
    )
    assert words in (tmp_path / "report.html").read_text("utf-8")


FRAME = """<iframe style="width: {width}px; height: 600px" srcdoc="{page}" onload="
const page = this.contentDocument;
document.body.textContent = JSON.stringify({{
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  images: [...page.images].map(image => image.naturalWidth),
  scripts: page.scripts.length,
  label: ['<' + 'script>alert(1)', '$5_a$'].every(text => page.body.innerText.includes(text)),
}})"></iframe>"""


@pytest.mark.parametrize("width", [360, 1200])
def test_chromium_shows_every_image_and_label_without_sideways_scrolling(page, tmp_path, width):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    need(browser, "Chromium")
    frame = tmp_path / "frame.html"
    frame.write_text(
        '<meta charset="utf-8"><body>'
        + FRAME.format(width=width, page=html.escape(page.read_text("utf-8"))),
        "utf-8",
    )
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", frame.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    seen = json.loads(re.search(r"<body>(\{.*\})", shown)[1])
    assert (seen["overflow"], seen["scripts"], seen["label"]) == (0, 0, True)
    assert len(seen["images"]) == 12
    assert min(seen["images"]) > 0
