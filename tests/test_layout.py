"""The package keeps the layers of docs/architecture.md, and a wheel has all of it."""

import os
import re
import zipfile

from tests.support import ROOT, python

PACKAGE = ROOT / "bayescr"
IMPORT = re.compile(r"^ *from bayescr(?:\.| import )(\w+)", re.MULTILINE)


def test_imports_point_down_the_table():
    page = (ROOT / "docs/architecture.md").read_text("utf-8").split("## Rules")[0]
    cells = re.findall(r"^\|(.*?)\|", page, re.MULTILINE)
    depth = {part: i for i, cell in enumerate(cells) for part in re.findall(r"`(\w+)", cell)}
    upward = []
    for path in set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("__*.py")):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        imported = IMPORT.findall(path.read_text("utf-8"))
        upward += [(path, part) for part in imported if part != own and depth[part] <= depth[own]]
    assert upward == []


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
