"""The package keeps the layers of docs/architecture.md, and a wheel has all of it."""

import os
import re
import zipfile

import pytest

import bayescr
from bayescr.core.estimates import Estimate, Solution
from bayescr.core.inference import Inference
from bayescr.plants.methods import METHODS
from bayescr.plants.methods.contract import Method
from tests.support import NEW_YORK, ROOT, python


def layers(table):
    """The depth of each name in the first column. After "then" comes a layer of its own."""
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    rows = re.findall(r"^\|(.*?)\|", page.split(f"| {table} |")[1].split("\n\n")[0], re.MULTILINE)
    cells = [cell for row in rows for cell in row.split("then")]
    return {part: i for i, cell in enumerate(cells) for part in re.findall(r"`(\w+)", cell)}


@pytest.mark.parametrize(
    ("table", "package"), [("Part", "bayescr"), ("Inside `plants/`", "bayescr.plants")]
)
def test_imports_point_down_the_table(table, package):
    depth, folder, upward = layers(table), ROOT / package.replace(".", "/"), []
    pattern = re.compile(rf"^ *from {package}(?:\.| import )(\w+)", re.MULTILINE)
    for path in set(folder.rglob("*.py")) - set(folder.glob("__*.py")):
        own = path.relative_to(folder).parts[0].removesuffix(".py")
        # Only plants/ has files that the table leaves unnamed, and they are its base.
        assert own in depth or (folder.name == "plants" and path.parent == folder), path
        for part in set(pattern.findall(path.read_text("utf-8"))) & depth.keys() - {own}:
            if own not in depth or depth[part] <= depth[own]:
                upward.append((path, part))
    assert upward == []


def test_a_method_and_a_result_plug_in_with_nothing_else_changed(monkeypatch, tmp_path):
    def solve(survey, priors, settings):
        return Solution(estimates={("H", None): Estimate(survey.count, None, 1, 0, 2000)})

    monkeypatch.setitem(METHODS, "raw", Method(name="raw", solve=solve, parameters=()))
    assert bayescr.compare(NEW_YORK, "raw").summary().estimate[0] == 1240
    with pytest.raises(bayescr.InputError, match="raw cannot use what was stated for maybe_odds"):
        bayescr.fit(NEW_YORK, "raw", maybe_odds=2)
    monkeypatch.setattr(Inference, "_kinds", dict(Inference._kinds))

    class Guess(Inference, stored_as="guess"):
        def _record(self):
            return {}

        @classmethod
        def _fields(cls, record):
            return {}

        def _plot(self, canvas):
            return "drawn"

    solution = solve(NEW_YORK, None, None)
    bayescr.save(Guess(method="raw", _solution=solution), tmp_path / "guess.nc")
    loaded = bayescr.load(tmp_path / "guess.nc")
    assert (type(loaded), loaded._solution.estimates) == (Guess, solution.estimates)
    assert bayescr.plot(loaded) == "drawn"


def test_a_wheel_carries_its_examples_scenarios_and_templates(tmp_path):
    built = python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    assert built.returncode == 0, built.stderr
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert (tmp_path / "site/bayescr/py.typed").exists()
    program = """
import bayescr
bayescr.write_report(bayescr.load_example("class"), "report.html")
bayescr.study("id/small-city", "exact", replicates=2)
print(bayescr.__file__)
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    run = python("-c", program, cwd=tmp_path, env=environment)
    assert run.stdout.startswith(str(tmp_path / "site")), run.stderr
