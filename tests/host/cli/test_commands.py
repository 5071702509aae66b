import json
import os
import subprocess
import sys

import pytest

import csbench
from csbench._cli import main
from tests.host.helpers import TOY, cli, method, run, write_suite


def call(capsys, *words):
    with pytest.raises(SystemExit) as caught:
        main([str(word) for word in words])
    return caught.value.code, *capsys.readouterr()


@pytest.mark.parametrize("words", [["--help"], ["list"], ["list", "--json"], ["run", "--help"]])
def test_help_and_list_load_no_heavy_library(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "csbench", *words],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "csbench" in imported
    assert not imported & {"cvxpy", "sklearn", "numba", "scipy", "pandas"}


def test_list_gives_each_option_with_its_default(capsys):
    code, out, _ = call(capsys, "list", "designs", "--json")
    expander = next(entry for entry in json.loads(out) if entry["name"] == "expander")
    assert (code, expander["plugin"]) == (0, "baselines")
    assert expander["options"]["degree"]["default"] == csbench.design("expander").degree
    assert "quick" in call(capsys, "list", "suites")[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "quik"], 'unknown suite "quik". Did you mean "quick"?'),
        (["run", "missing.toml"], "missing.toml: cannot read the suite: No such file"),
        (["run", "--plugin", "missing.py"], "missing.py: cannot read the plugin"),
        (["run", "--only", "L2"], '--only: unknown label "L2"'),
        (["run", "--where", "k=12345"], "--where: no cell has k = 12345"),
        (["run", "--where", "k"], "--where takes KEY=VALUE"),
        (["run", "--jobs", "0"], "jobs must be at least 1"),
        (["run", "--trials", "1000000000000"], "CSBENCH_MAX_TRIALS"),
        (["run", "--add", "gaussian:count-min"], "cannot run on design"),
        (["run", "--out", "a-file"], "a-file: cannot be a results folder"),
        (["list", "decoder"], 'Did you mean "decoders"?'),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(capsys, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a-file").touch()
    code, out, err = call(capsys, *words)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not (tmp_path / "results").exists()


def test_a_dry_run_counts_what_is_stored_and_writes_nothing(capsys, tmp_path):
    suite, out = write_suite(tmp_path, grid="n = 40\nk = 3\nm = [9, 30]"), tmp_path / "out"
    words = ["run", suite, "--plugin", TOY, "--out", out, "--dry-run"]
    assert "Trials:  8; 0 already" in call(capsys, *words)[1]
    assert not out.exists()
    run(suite, out, trials=1)
    printed = call(capsys, *words)[1]
    assert "Trials:  8; 2 already" in printed
    assert "GB a worker" in printed


def test_a_title_that_the_terminal_cannot_show_is_escaped(tmp_path):
    suite = write_suite(tmp_path, top='title = "Caf\u00e9"')
    ascii_only = {**os.environ, "PYTHONIOENCODING": "ascii"}
    assert "Caf\\xe9" in cli("run", suite, "--plugin", TOY, "--dry-run", env=ascii_only).stdout


def test_a_run_prints_its_table_and_its_recorded_command_repeats_it(tmp_path):
    write_suite(tmp_path, method("[bold]A"), method("B", '"twin"'))
    done = cli("run", "my.toml", "--plugin", TOY, "--seed", 5, "--jobs", 1, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "[bold]A" in done.stdout
    assert done.stdout.endswith("Report: results/my/report.html\n")
    folder = tmp_path / "results/my"
    words = json.loads((folder / "run.json").read_text())["command"][1:]
    one = ["--only", "B", "--where", "m_budget=30", "--where", "trial=2", "--out", "one"]
    assert cli(*words, *one, cwd=tmp_path).returncode == 0
    (again,) = csbench.load(tmp_path / "one").itertuples()
    (first,) = csbench.load(folder).query("key == @again.key").itertuples()
    assert (first.method, first.trial, first.diagnostics) == ("B", 2, again.diagnostics)
