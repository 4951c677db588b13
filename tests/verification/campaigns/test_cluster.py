"""Campaigns on a real Dask cluster, which the tests start on the loopback interface."""

import json
import os
import signal
import socket
import sys
from contextlib import closing

import pytest
from command_line import tpcert
from fake_campaigns import Mismatched, Troubled

from tpcert.errors import ToolError
from tpcert.verification.campaigns.running import cluster, pool

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def workers(tmp_path_factory):
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path_factory.mktemp("dask")),
    ) as started:
        yield started


def records(results):
    with closing(results):
        return sorted((record for batch in results for record in batch), key=lambda r: r.index)


def test_a_killed_worker_changes_no_figure(workers, tmp_path, monkeypatch):
    def execute_and_kill(campaign, *arguments):
        sent.append(campaign)
        results = real(campaign, *arguments)
        yield next(results)
        with cluster.connect(workers.scheduler_address) as client:
            busy = {address for address, tasks in client.processing().items() if tasks}
        victim = next(n for n in workers.workers.values() if n.worker_address in busy)
        killed.append(victim.pid)
        os.kill(victim.pid, signal.SIGKILL)
        yield from results

    real, sent, killed, problem = cluster.execute, [], [], tmp_path / "problem.toml"
    problem.write_text('minimize = "x"\nsubject_to = ["x >= 1.3"]\n[variables]\nx = { min = 0 }\n')
    monkeypatch.setattr(cluster, "execute", execute_and_kill)
    words = "--runs", 4, "--out", tmp_path, "--scheduler", workers.scheduler_address
    code, data = tpcert("montecarlo", problem, *words)
    assert (len(killed), code, data["yield"]) == (1, 0, 1.0)
    stored = [json.loads(line) for line in (tmp_path / "runs.jsonl").read_text().splitlines()]
    local = records(pool.execute(sent[0], [range(4)], 1))
    assert sorted(stored, key=lambda run: run["index"]) == [vars(record) for record in local]


def test_a_run_that_crashes_is_counted_as_it_is_locally(workers):
    campaign = Troubled(dies=0)
    remote = records(cluster.execute(campaign, [[0]], workers.scheduler_address))
    assert remote == pool.unfinished(campaign, [0], "The worker died with exit status -9.")


def test_a_worker_with_other_tools_is_refused(workers):
    with pytest.raises(ToolError, match="would give other results: its tools is"):
        records(cluster.execute(Mismatched(), [[0]], workers.scheduler_address))


@pytest.mark.parametrize(
    "words", ["montecarlo FILE", "certify FILE", "verify --family lp", "paper"]
)
def test_an_unreachable_scheduler_is_a_tool_error(words, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held, so that nothing else can listen there
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        outcome = tpcert(*words.split(), "--scheduler", address, "--out", tmp_path / "out")
    assert outcome == (3, None)
    assert f"no Dask scheduler answered at {address}" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("more", "message"),
    [([], "--scheduler must be like"), (["--jobs", 2], "--jobs is for this machine")],
)
def test_bad_scheduler_options_are_refused(more, message, tmp_path, capsys):
    assert tpcert("paper", "--scheduler", "", *more, "--out", tmp_path) == (2, None)
    assert message in capsys.readouterr().err


def test_a_missing_dask_says_how_to_install_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert tpcert("paper", "--scheduler", "", "--out", tmp_path) == (3, None)
    assert "pip install distributed" in capsys.readouterr().err
