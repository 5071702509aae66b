import json
import signal
import subprocess
import time

import pytest

import csbench
from tests.host.helpers import (
    TOY,
    assert_same_rows,
    cli,
    command,
    diary_pids,
    is_gone,
    method,
    run,
    stored_count,
    wait_until,
    write_suite,
)

ONE_CELL = "n = 40\nk = 3\nm = 30"
#: For each fault: the status, and what the message and the details must hold.
FAULTS = {
    "hang": ("timeout", "time-out of 2 s", "in solve"),
    "segfault": ("crashed", "SIGSEGV", "in solve"),
    "os-exit": ("crashed", "exited with code 3", ""),
    "sys-exit": ("error", "SystemExit", "sys.exit(0)"),
    "memory": ("crashed", "memory limit of 0.6 GB", "in solve"),
    "raise": ("error", 'decoder "rogue": ZeroDivisionError: no ? luck', "in solve"),
    "input": ("error", "EOFError", "input()"),
    "change-y": ("error", "changed y", ""),
    "change-matrix": ("error", "changed the matrix", ""),
    "nan": ("error", "NaN", ""),
    "length": ("error", "length 41", ""),
    "repeats": ("error", "index 1 is repeated", "in solve"),
    "none": ("error", "the estimate must hold numbers", ""),
    "print": ("ok", "", ""),
}


def rogue(fault, **options):
    settings = "".join(f", {key} = {json.dumps(value)}" for key, value in options.items())
    return method(fault, f'{{ name = "rogue", fault = "{fault}"{settings} }}')


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return run(write_suite(tmp_path_factory.mktemp("alone"), grid=ONE_CELL))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_misbehaving_decoder_costs_that_trial_alone(tmp_path, alone, fault):
    top = "trials = 4\n" + {"hang": "timeout = 2", "memory": "memory_gb = 0.6"}.get(fault, "")
    trials = run(write_suite(tmp_path, rogue(fault), method("A"), top=top, grid=ONE_CELL))
    assert_same_rows(trials.query("method == 'A'").reset_index(drop=True), alone)

    triggered = alone["diagnostics"].map(lambda text: json.loads(text)["y"] >= 0).to_numpy()
    assert 0 < triggered.sum() < 4
    status, message, details = FAULTS[fault]
    rows = trials.query("method == @fault")
    assert rows[~triggered]["success"].tolist() == alone[~triggered]["success"].tolist()
    for row in rows[triggered].itertuples():
        assert (row.status, row.m, row.success) == (status, 30, status == "ok")
        assert message in row.message
        assert details in row.details


def test_a_hung_trial_ends_soon_after_its_time_out_and_takes_its_children(tmp_path):
    diary = tmp_path / "diary"
    decoder = rogue("spawn", always=True, diary=str(diary))
    suite = write_suite(tmp_path, decoder, top="trials = 1\ntimeout = 1", grid=ONE_CELL)
    assert run(suite, tmp_path / "out")["status"].tolist() == ["timeout"]
    recorded = (tmp_path / "out/journal.jsonl").stat().st_mtime
    assert recorded - float(diary.read_text().split()[0]) < 1 + 2
    assert len(diary_pids(diary)) == 2
    wait_until(lambda: all(map(is_gone, diary_pids(diary))), 10)


def test_a_method_that_keeps_timing_out_is_spared_larger_sizes(tmp_path):
    suite = write_suite(
        tmp_path,
        rogue("hang", always=True),
        method("A"),
        top="trials = 3\ntimeout = 0.5",
        grid="n = [80, 40]\nk = 3\nm = 30",
    )
    trials = run(suite)
    assert trials.query("method == 'A'")["status"].eq("ok").all()
    assert trials.query("method == 'hang'")["status"].tolist() == ["timeout"] * 6
    assert trials.query("method == 'hang'").groupby("n")["message"].first().to_dict() == {
        40: "stopped at the time-out of 0.5 s",
        80: "not tried: every trial timed out at the smaller size n = 40, k = 3",
    }


@pytest.fixture
def interruptible():
    """A shell's background job ignores Ctrl-C, and so would every process that it starts."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("fault", ["hang", "spawn"])
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_no_worker_outlives_its_run(tmp_path, fault, how):
    diary, out = tmp_path / "diary", tmp_path / "out"
    suite = write_suite(tmp_path, method("A"), rogue(fault, always=True, diary=str(diary)))
    words = command("run", suite, "--plugin", TOY, "--jobs", 1, "--out", out)
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: len(diary_pids(diary)) == (2 if fault == "spawn" else 1))
        time.sleep(0.1)
        process.send_signal(how)
        said = process.communicate(timeout=60)[1]
    wait_until(lambda: all(map(is_gone, diary_pids(diary))), 10)
    assert stored_count(out) == 1
    if how == signal.SIGINT:
        assert (process.returncode, "Traceback" in said) == (130, False)
        assert len(csbench.load(out)) == 1
        assert not json.loads((out / "run.json").read_text())["complete"]


def test_trials_that_raise_give_exit_code_1_and_still_a_report(tmp_path):
    suite = write_suite(tmp_path, method("A"), rogue("raise"))
    done = cli("run", suite, "--plugin", TOY, "--jobs", 1, "--out", tmp_path / "out")
    assert done.returncode == 1
    assert "ZeroDivisionError" in done.stderr
    assert (tmp_path / "out/report.html").is_file()
