"""The page in Chromium, from upload to download, against the command that it shows."""

import csv
import io
import shlex
from pathlib import Path

import openpyxl
import pytest

from tests.browser import off_screen

pytestmark = pytest.mark.xdist_group("app")
TOTALS = "year,interviewed,yes,maybe,no,count\n2025,40,19,13,22,1240\n2026,52,21,9,18,1105\n"


@pytest.fixture
def open_tab(browser, server):
    context, faults = browser.new_context(), []
    context.set_default_timeout(90_000)
    own = (server.url, "blob:", "data:")
    context.on("request", lambda each: each.url.startswith(own) or faults.append(each.url))
    context.on("weberror", lambda each: faults.append(each.error))
    context.on("console", lambda each: each.type == "error" and faults.append(each.text))

    def opened():
        tab = context.new_page()
        tab.goto(server.url)
        return tab

    yield opened
    context.close()
    assert faults == []


@pytest.fixture
def tab(open_tab):
    return open_tab()


def settled(tab):
    tab.wait_for_selector("form:not([aria-busy])")


def upload(tab, path):
    tab.evaluate("document.getElementById('chosen').textContent = ''")
    tab.set_input_files("#file", path)
    tab.wait_for_selector("#chosen:not(:empty)")
    settled(tab)


def download(tab, job):
    with tab.expect_download() as started:
        tab.click(f"[data-job={job}]")
    return Path(started.value.path()).read_text("utf-8-sig")


def commands(tab, box="#commands"):
    return [shlex.split(line)[1:] for line in tab.inner_text(f"{box} pre").splitlines()]


def headlines(tab):
    return tab.locator("#answer .headline").all_inner_texts()


def assert_the_commands_repeat_the_page(tab, cli):
    fit, *_, report = commands(tab)
    ours = list(csv.DictReader(io.StringIO(download(tab, "table"))))
    theirs = list(csv.DictReader(io.StringIO(cli(*fit, "--format", "csv").out)))
    assert theirs
    assert [{name: row[name] for name in theirs[0]} for row in ours] == theirs
    total = next(row for row in reversed(theirs) if row["parameter"] == "H" and not row["class"])
    assert f"{float(total['estimate']):,.0f}" in tab.text_content("#exact")
    assert cli(*report).code == 0
    written = Path("report.html").read_text("utf-8")
    assert download(tab, "report") == written
    assert all(f">{headline}<" in written for headline in headlines(tab))


@pytest.mark.slow
def test_a_totals_sheet_with_both_assumptions_moved_by_keyboard(tab, write, cli):
    upload(tab, write(TOTALS))
    assert headlines(tab) == ["About 1,330 people", "Down by about 380"]
    for slider, key in (("#detection_odds", "ArrowLeft"), ("#maybe_odds", "ArrowRight")):
        for _ in range(3):
            tab.press(slider, key)
    tab.fill("[name=title]", "Winter's count")
    tab.press("[name=title]", "Tab")
    settled(tab)
    assert "--maybe-odds 2 --detection-odds 0.5" in shlex.join(commands(tab)[0])
    assert "harder to find than decoys (odds × 0.5)" in tab.inner_text("#answer")
    assert_the_commands_repeat_the_page(tab, cli)
    tab.click("#reset")
    tab.select_option("#from", "2026")
    settled(tab)
    tab.select_option("#to", "2025")
    settled(tab)
    assert headlines(tab) == ["About 1,700 people", "Up by about 380"]
    tab.set_viewport_size({"width": 360, "height": 700})
    assert off_screen(tab, "main *") == []


@pytest.mark.slow
def test_a_whole_count_with_tents(tab, tmp_path, cli):
    book = openpyxl.Workbook()
    areas, decoys = book.active, book.create_sheet("Decoys")
    areas.append(["area", "region", "visited", "count", "tents"])
    decoys.append(["area", "answer"])
    for n in range(60):
        walked = ["yes", 8 + n % 7, n % 4] if n % 3 else ["no", None, None]
        areas.append([f"A{n}", "North" if n < 30 else "South", *walked])
        if n % 3:
            decoys.append([f"A{n}", "no" if n % 4 == 0 else "yes"])
    book.save(tmp_path / "city.xlsx")
    upload(tab, tmp_path / "city.xlsx")
    tab.fill("#mean-1", "1.3")
    tab.fill("#error-1", "0.05")
    tab.press("#error-1", "Tab")
    settled(tab)
    assert "tents=1.3:0.05" in commands(tab)[0]
    for words in ("areas not walked", "Plus people in tents", "Where the doubt comes from"):
        assert words in tab.inner_text("#detail")
    assert_the_commands_repeat_the_page(tab, cli)


def test_a_misnamed_column_is_corrected_from_a_list(tab, write, cli):
    path = write(TOTALS.replace("count", "<i>Zork</i>"), "my <b> file.csv")
    upload(tab, path)
    assert f"Error: {tab.inner_text('#estimate-error')}\n" == cli("fit", path.name).err
    assert tab.is_hidden("#results")
    tab.get_by_label("<i>Zork</i>").select_option("count")
    settled(tab)
    assert (tab.inner_text("#estimate-error"), headlines(tab)[0]) == ("", "About 1,330 people")
    assert tab.locator("main i, #chosen b, legend b, pre b").count() == 0
    assert_the_commands_repeat_the_page(tab, cli)


def test_a_bad_file_loses_nothing_that_was_typed(tab, write, cli):
    tab.click("#typing summary")
    typed = dict(zip(*(line.split(",") for line in TOTALS.splitlines()[:2]), strict=True))
    for name, value in typed.items():
        tab.locator(f".typed [name={name.replace('year', 'survey')}]").first.fill(value)
    tab.keyboard.press("Enter")
    settled(tab)
    tab.press("#detection_odds", "Home")
    settled(tab)
    before = headlines(tab)
    upload(tab, write(b"PK\x03\x04 cut short", "bad.xlsx"))
    assert f"Error: {tab.inner_text('#estimate-error')}\n" == cli("fit", "bad.xlsx").err
    assert (headlines(tab), tab.is_hidden("#taking")) == ([], True)
    tab.click("#use-typed")
    settled(tab)
    assert headlines(tab) == before != ["About 1,700 people"]
    write(download(tab, "typed"), "totals.csv")
    assert_the_commands_repeat_the_page(tab, cli)


@pytest.mark.slow
def test_two_tabs_keep_their_own_data(open_tab, tmp_path):
    tabs = {count: open_tab() for count in (570, 5070)}
    for count, tab in tabs.items():
        (tmp_path / "counts.csv").write_text(f"plants,found,count\n100,70,{count}\n")
        upload(tab, tmp_path / "counts.csv")
    for tab in tabs.values():
        tab.press("#maybe_odds", "End")
    for count, tab in tabs.items():
        settled(tab)
        assert f"found {count - 70:,} people" in tab.inner_text("#answer")
        assert f"found {count - 70:,} people" in download(tab, "report")


@pytest.mark.slow
def test_next_years_decoys_are_those_of_the_command_shown(tab, cli):
    tab.click("[data-example=two-years]")
    settled(tab)
    tab.press("[name=margin]", "Enter")
    title = tab.inner_text("#planned h3")
    plants = cli(*commands(tab, "#planned")[0], "--format", "json").rows[0]["plants"]
    assert title == f"{plants} decoys reach a margin of 15%"


@pytest.mark.slow
def test_linked_lists(tab, cli):
    tab.get_by_text("Linked lists").click()
    tab.click("[data-example=three-lists]")
    settled(tab)
    total = cli(*commands(tab)[0], "--format", "json").rows[0]
    assert f"{total['lower']:,.0f} to {total['upper']:,.0f}" in tab.inner_text("#detail")
    assert download(tab, "report") == Path("report.html").read_text("utf-8")
