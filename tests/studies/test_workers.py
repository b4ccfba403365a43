"""Workers and schedulers that are wrong, or die. Each is a local process that the test starts."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import psutil
import pytest
from pandas.testing import assert_frame_equal

from bayescr import InputError, study
from bayescr.core import cluster
from bayescr.core.errors import WorkerError

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning"),
]
SMALL = "basic/small-city"
LOOPBACK = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")


@contextmanager
def running(*arguments, **options):
    options = {"stderr": subprocess.DEVNULL, "text": True} | options
    with subprocess.Popen([sys.executable, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def start(tmp_path):
    """Starts a scheduler and one worker, and returns them with the address."""
    with ExitStack() as stack:

        def cluster_with(**options):
            file = tmp_path / "scheduler.json"
            common = (f"--scheduler-file={file}", *LOOPBACK)
            program = ("-m", "distributed.cli.dask_scheduler", "--port=0")
            scheduler = stack.enter_context(running(*program, *common))
            wait_until(lambda: file.exists() and file.read_text().endswith("}"))
            program = ("-m", "distributed.cli.dask_worker", "--nthreads=1", "--no-nanny")
            worker = stack.enter_context(running(*program, *common, **options))
            return scheduler, worker, json.loads(file.read_text())["address"]

        yield cluster_with


def lines(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def assert_resumes(path):
    replicates = lines(path) + 20
    resumed = study(SMALL, replicates=replicates, checkpoint=path).summary()
    assert_frame_equal(resumed, study(SMALL, replicates=replicates).summary(), check_exact=True)


def assert_one_message_after(kill, words, path, *options):
    command = ("-m", "bayescr", "study", SMALL, "--replicates=100000", f"--checkpoint={path}")
    with running(*command, *options, stderr=subprocess.PIPE) as process:
        wait_until(lambda: lines(path) > 20 or process.poll() is not None)
        kill(process)
        message = process.communicate(timeout=120)[1]
    assert process.returncode == 3, message
    assert message.count("\n") == 1 and words in message and "checkpoint has kept" in message
    assert_resumes(path)


@pytest.mark.parametrize(
    ("stand_in", "words"),
    [("raise ImportError", "has no bayescr"), ("__version__ = '0.0.1'", "has bayescr 0.0.1")],
)
def test_a_worker_without_this_bayescr_is_refused_before_any_work(start, tmp_path, stand_in, words):
    (tmp_path / "bayescr").mkdir()
    (tmp_path / "bayescr/__init__.py").touch()
    (tmp_path / "bayescr/version.py").write_text(stand_in)
    path = tmp_path / "study.jsonl"
    study(SMALL, replicates=5, checkpoint=path)
    address = start(cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)})[2]
    with pytest.raises(InputError, match=words):
        study(SMALL, checkpoint=path, scheduler=address)
    assert lines(path) == 6
    assert_resumes(path)


def test_a_scheduler_that_dies(start, tmp_path):
    scheduler, _, address = start()
    path, option = tmp_path / "study.jsonl", f"--scheduler={address}"
    assert_one_message_after(lambda _: scheduler.kill(), "stopped answering", path, option)


def test_a_cluster_whose_last_worker_dies(start, tmp_path, monkeypatch):
    _, worker, address = start()
    path = tmp_path / "study.jsonl"
    study(SMALL, replicates=20, checkpoint=path, scheduler=address)
    worker.kill()
    worker.wait()
    monkeypatch.setattr(cluster, "PATIENCE", 2)
    with pytest.raises(WorkerError, match="no worker"):
        study(SMALL, checkpoint=path, scheduler=address)
    assert_resumes(path)


def test_a_local_worker_that_dies(tmp_path):
    def kill(process):
        children = psutil.Process(process.pid).children()
        next(each for each in children if "LokyProcess" in " ".join(each.cmdline())).kill()

    assert_one_message_after(kill, "worker process died", tmp_path / "study.jsonl", "--jobs=2")
