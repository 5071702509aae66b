"""A stored trial is reused only if it would come out the same."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import csbench
from csbench._api.request import Request
from csbench._run import keys, seeds
from csbench._run.plan import Plan
from tests.host.helpers import (
    TOY,
    assert_same_rows,
    cli,
    command,
    method,
    run,
    stored_count,
    wait_until,
    write_suite,
)

MINE = """
import os, subprocess, sys, time
from collections.abc import Callable
from pathlib import Path
from typing import Any
import csbench
HERE = Path(__file__).parent
{top}

class Mine(csbench.Decoder):
    name = "mine"
    option: Any = 0
    folder: Path | None = None
{members}
    def solve(self, A, y, prior):
        return csbench.SparseVector(A.n, [0], [1]).with_info(value={value})
"""


def write_plugin(folder, value, top="", members=""):
    (folder / "mine.py").write_text(MINE.format(top=top, value=value, members=members))
    return folder / "mine.py"


def values(trials):
    return {float(text.split(":")[1].strip(" }")) for text in trials["diagnostics"]}


def keys_of(suite, **options):
    cells = Request(suite, **options).prepare().suite.cells
    return {s.cell.label: s.trial(8, 0).key for s in Plan(cells, keys.Fingerprints()).series}


@pytest.fixture
def suite(tmp_path):
    return write_suite(tmp_path, method("A", '"mine"'), top="trials = 2", grid="n = 9\nk = 1")


READ_AT_RUN_TIME = {
    "a file with a computed name": ('float((HERE / f"w{A.n}.txt").read_text())', "", "w9.txt"),
    "a file read on import": ("W", 'W = float((HERE / "w.txt").read_text())', "w.txt"),
    "a file that another program reads": (
        "float(subprocess.check_output([sys.executable, '-c', PROGRAM], cwd=HERE))",
        "PROGRAM = 'print(open(\"w\").read())'",
        "w",
    ),
    "a module imported by a computed name": ('__import__("w" + str(A.n)).W', "", "w9.py"),
}


@pytest.mark.parametrize(("value", "top", "name"), READ_AT_RUN_TIME.values(), ids=READ_AT_RUN_TIME)
def test_editing_what_a_plugin_reads_reruns_its_trials(suite, tmp_path, value, top, name):
    plugins, out = [TOY, write_plugin(tmp_path, value, top)], tmp_path / "out"
    text = "W = {}" if name.endswith(".py") else "{}"
    (tmp_path / name).write_text(text.format(1))
    assert values(run(suite, out, plugins=plugins)) == {1}
    run(suite, out, plugins=plugins)
    assert stored_count(out) == 2
    (tmp_path / name).write_text(text.format(22))
    (out / "journal.jsonl").rename(tmp_path / ".journal")
    assert values(run(suite, out, plugins=plugins)) == {22}
    (tmp_path / ".journal").replace(out / "journal.jsonl")
    assert values(run(suite, out, plugins=plugins)) == {22}


def test_a_log_that_a_plugin_writes_reruns_nothing(suite, tmp_path):
    plugins = [TOY, write_plugin(tmp_path, '(HERE / "log.txt").open("a").write("x")')]
    for _ in range(2):
        run(suite, tmp_path / "out", plugins=plugins)
    assert stored_count(tmp_path / "out") == 2


SEEN_IN_ADVANCE = {
    "a neighbour's neighbour": ({"top": "import first"}, "second.py"),
    "a module imported inside a method": (
        {"members": "    def f(self): import second"},
        "second.py",
    ),
    "a script in another language": ({}, "solver.m"),
    "a file that compiled code opens": ({"top": "NAME = 'sub/weights.h5'"}, "sub/weights.h5"),
    "a default that is a function": (
        {"top": "import second", "members": "    rule: Callable = second.rule"},
        "second.py",
    ),
    "a file that it names": (
        {"members": "    def depends_on(self): return [HERE / 'sub', 'scikit-learn', 'json']"},
        "sub/weights.h5",
    ),
}


@pytest.mark.parametrize(("parts", "edited"), SEEN_IN_ADVANCE.values(), ids=SEEN_IN_ADVANCE)
def test_a_key_covers_what_the_code_reaches(tmp_path, parts, edited):
    (tmp_path / "sub").mkdir()
    for name in ("solver.m", "sub/weights.h5", "unrelated.py", "notes.txt"):
        (tmp_path / name).write_text("1")
    (tmp_path / "first.py").write_text("import second")
    (tmp_path / "second.py").write_text("def rule(): return 1\n")
    suite = write_suite(tmp_path, method("A", '"mine"'), method("B"))
    plugins = [TOY, write_plugin(tmp_path, "1", **parts)]
    before = keys_of(suite, plugins=plugins)
    for name in ("unrelated.py", "notes.txt"):
        (tmp_path / name).write_text("2")
    assert keys_of(suite, plugins=plugins) == before
    (tmp_path / edited).write_text("def rule(): return 2\n")
    after = keys_of(suite, plugins=plugins)
    assert (after["A"] == before["A"], after["B"] == before["B"]) == (False, True)


def test_a_key_covers_functions_objects_folders_and_variables_in_options(tmp_path, monkeypatch):
    source = "def rule(): return {}\nclass Rule:\n    def f(self): return 0\n"
    library, data = tmp_path / "library", tmp_path / "data"
    library.mkdir(), data.mkdir()
    (library / "my_rules.py").write_text(source.format(1))
    (data / "w.txt").write_text("1")
    monkeypatch.syspath_prepend(library)
    monkeypatch.delitem(sys.modules, "my_rules", raising=False)
    rules = __import__("my_rules")
    plugins = [TOY, write_plugin(tmp_path, 'os.environ.get("MY_GAIN")')]
    options = {
        "function": {"option": rules.rule},
        "object": {"option": {"nested": [rules.Rule()]}},
        "lambda": {"option": lambda: rules.rule()},
        "folder": {"folder": data},
    }
    add = [{"label": k, "decoder": {"name": "mine", **v}} for k, v in options.items()]

    def current():
        return keys_of(write_suite(tmp_path), plugins=plugins, add=add)

    def changed_by(edit):
        before = current()
        edit()
        return {label for label, key in current().items() if key != before[label]}

    assert changed_by(lambda: None) == set()
    rewrite = (library / "my_rules.py").write_text
    assert changed_by(lambda: rewrite(source.format(2))) == {"function", "object", "lambda"}
    assert changed_by(lambda: (data / "w.txt").write_text("2")) == {"folder"}
    assert changed_by(lambda: monkeypatch.setenv("MY_GAIN", "2")) == set(options)


def test_depends_on_refuses_what_does_not_exist_and_yields_to_an_option(suite, tmp_path):
    plugin = write_plugin(tmp_path, "1", members="    def depends_on(self): return 'no/such.m'")
    with pytest.raises(csbench.InputError, match=r'names "no/such\.m", which is not a file'):
        keys_of(suite, plugins=[TOY, plugin])
    plugin = write_plugin(tmp_path, "1", members="    def depends_on(self, other): return 1")
    assert keys_of(suite, plugins=[TOY, plugin])


def test_every_key_changes_with_the_way_that_seeds_are_derived(tmp_path, monkeypatch):
    before = keys_of(write_suite(tmp_path), plugins=[TOY])
    monkeypatch.setattr(seeds, "_seed", lambda *parts: 7)
    assert keys_of(write_suite(tmp_path), plugins=[TOY])["A"] != before["A"]


def test_an_edit_to_a_file_reader_reruns_only_trials_that_read_files(tmp_path, monkeypatch):
    host = Path(shutil.copytree(keys.HOST, tmp_path / "host", ignore=lambda *_: ["__pycache__"]))
    monkeypatch.setattr(keys, "HOST", host)
    (tmp_path / "x.csv").write_text("1\n0\n0\n2\n")
    suite = write_suite(tmp_path, top='signal = { name = "file", path = "x.csv" }', grid="k = 2")
    before = keys_of("quick"), keys_of(suite, plugins=[TOY])
    with (host / "_formats/reading.py").open("a") as reader:
        reader.write("# A comment.\n")
    assert keys_of("quick") == before[0]
    assert keys_of(suite, plugins=[TOY]) != before[1]


def test_line_ends_change_no_key_and_no_seed(tmp_path):
    found = []
    for end in (b"\n", b"\r\n"):
        (tmp_path / "x.csv").write_bytes(end.join([b"1", b"0", b"0", b"2", b""]))
        (tmp_path / "near.py").write_bytes(b"X = 1" + end)
        plugin = write_plugin(tmp_path, "1", "import near")
        plugin.write_bytes(plugin.read_bytes().replace(b"\n", end))
        top = 'signal = { name = "file", path = "x.csv" }'
        suite = write_suite(tmp_path, method("A", '"mine"'), top=top, grid="k = 2")
        found.append(keys_of(suite, plugins=[TOY, plugin]))
    assert found[0] == found[1]


def test_a_component_as_an_option_gives_one_seed_in_every_process():
    script = """
import csbench
from csbench._run.seeds import Choices
class Outer(csbench.Design):
    name = "outer"
    inner: object = None
    def make(self, n, k, m, seed): ...
inner = csbench.design("very-sparse-gaussian").model_copy(update=dict.fromkeys("abcd", 1))
print(Choices().of(Outer(inner=inner)), Choices().of(Outer(inner={"set": set("abcd")})))
"""
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": s}
        )
        for s in "123"
    }
    assert len(printed) == 1


def test_built_in_methods_open_no_file_of_their_own(tmp_path):
    run("quick", tmp_path, plugins=[], trials=1, where={"k": 10, "m_budget": 60})
    assert b'"opened"' not in (tmp_path / "journal.jsonl").read_bytes()


def test_a_component_that_asks_for_another_does_not_depend_on_the_list_of_suites(tmp_path):
    methods = [{"design": "graded", "decoder": "omp-fast"}]
    suite = {"signal": "ternary", "grid": {"n": 64, "k": 2, "m": 30}, "method": methods}
    run(suite, tmp_path, plugins=[], trials=1)
    assert b'suites"' not in (tmp_path / "journal.jsonl").read_bytes()


KERNELS = """
import {library}
import inner
@{decorator}
def outer(): return inner.value() + inner.OFFSET
"""
INNER = "from csbench.kernels import compiled\nOFFSET = {}\n@compiled\ndef value(): return {}\n"


def test_a_kernel_under_numbas_own_cache_sees_its_mended_neighbour(suite, tmp_path):
    (tmp_path / "outer.py").write_text(
        KERNELS.format(library="numba", decorator="numba.njit(cache=True)")
    )
    plugins = [TOY, write_plugin(tmp_path, "outer.outer()", "import outer")]
    for value in (1, 2):
        (tmp_path / "inner.py").write_text(INNER.format(0, value))
        assert values(run(suite, plugins=plugins)) == {value}


EDITS = ("plugin", "kernel", "option", "data")


@settings(max_examples=2, phases=[Phase.explicit, Phase.generate])
@example(["kernel", "kill", "data", "run", "option", "kill", "plugin", "run", "kernel"])
@given(st.lists(st.sampled_from([*EDITS, "run", "kill"]), min_size=5, max_size=9))
def test_after_any_edits_runs_and_kills_the_rows_are_those_of_a_fresh_run(tmp_path_factory, steps):
    here = tmp_path_factory.mktemp("edits")
    out, state = here / "out", dict.fromkeys(EDITS, 1)
    library = "csbench.kernels"
    (here / "outer.py").write_text(KERNELS.format(library=library, decorator=f"{library}.compiled"))

    def write_all():
        data = 'float((HERE / "data.txt").read_text())'
        value = f"{state['plugin']} + outer.outer() + 100 * self.option + 1000 * {data}"
        write_plugin(here, f"time.sleep(0.02) or {value}", "import outer")
        (here / "inner.py").write_text(INNER.format(0, 10 * state["kernel"]))
        (here / "data.txt").write_text(str(state["data"]))
        decoder = f'{{ name = "mine", option = {state["option"]} }}'
        return write_suite(here, method("A", decoder), top="trials = 12", grid="n = 9\nk = 1")

    plugins = [TOY, here / "mine.py"]
    for step in [*steps, "run"]:
        if step in EDITS:
            state[step] = state[step] % 2 + 1  # a second edit undoes the first
            continue
        suite = write_all()
        if step == "run":
            expected = sum(state[edit] * 10**place for place, edit in enumerate(EDITS))
            assert values(run(suite, out, plugins=plugins)) == {expected}
            continue
        words = command("run", suite, "--plugin", TOY, "--plugin", plugins[1], "--out", out)
        target = stored_count(out) + 2
        with subprocess.Popen([*words, "--jobs", "1"], stdout=subprocess.DEVNULL) as process:
            wait_until(lambda t=target: stored_count(out) >= t or process.poll() is not None)
            process.send_signal(signal.SIGKILL)
        if process.returncode and stored_count(out) < target + 5:
            assert cli("compare", out, out).returncode == 2
    assert_same_rows(csbench.load(out), run(suite, plugins=plugins))
