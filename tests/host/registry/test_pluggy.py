"""Wrappers, ordering, blocking and optional hooks, written as pluggy's docs describe them."""

from types import ModuleType

import pytest

import csbench
from csbench._plugins.registry import Registry


def decoder(name):
    return type("Mine", (csbench.Decoder,), {"name": name, "solve": lambda *_: None})


def plugin(name, **hooks):
    module = ModuleType(name)
    vars(module).update(hooks)
    return module


def offering(name, *decoders, **options):
    return plugin(name, csbench_decoders=csbench.hookimpl(**options)(lambda: list(decoders)))


def problems(registry):
    return {plugin.name: plugin.problems for plugin in registry.plugins if plugin.problems}


def test_a_wrapper_sees_every_plugins_result_and_can_change_it():
    seen, added = [], decoder("added")

    @csbench.hookimpl(wrapper=True)
    def csbench_decoders():
        results = yield
        seen.extend(item.name for items in results for item in items)
        return [[item for item in items if item.name != "omp"] for items in results] + [[added]]

    wrapper = plugin("wrapper", csbench_decoders=csbench_decoders)
    registry = Registry([wrapper, offering("other", decoder("other"))])
    assert {"omp", "peeling", "other"} <= set(seen)
    assert len(seen) == len(set(seen))
    assert "omp" not in registry.all("decoder")
    owners = [registry.owner("decoder", name).name for name in ("added", "other", "l1")]
    assert owners == ["wrapper", "other", "baselines"]
    assert not problems(registry)


def test_an_old_style_wrapper_can_force_a_result():
    @csbench.hookimpl(hookwrapper=True)
    def csbench_decoders():
        outcome = yield
        outcome.force_result(outcome.get_result()[:1])

    registry = Registry([plugin("wrapper", csbench_decoders=csbench_decoders)])
    assert "l1" in registry.all("decoder")
    assert "peeling" not in registry.all("decoder")


def test_tryfirst_and_trylast_set_the_order_and_so_who_has_a_name():
    mine = decoder("omp")
    last = offering("last", decoder("last"), decoder("l1"), trylast=True)
    registry = Registry(
        [last, offering("plain", decoder("plain")), offering("first", mine, tryfirst=True)]
    )
    names = list(registry.all("decoder"))
    assert (names[0], names[-2:]) == ("omp", ["plain", "last"])
    assert registry.find("decoder", "omp") is mine
    assert registry.owner("decoder", "l1").name == "baselines"
    assert not problems(registry)


def test_a_blocked_plugin_is_not_even_imported(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("raise RuntimeError")
    monkeypatch.setenv("CSBENCH_BLOCK_PLUGINS", "ties, mine")
    registry = Registry([tmp_path / "mine.py"])
    assert not problems(registry)
    with pytest.raises(csbench.InputError, match='"ties" is blocked by CSBENCH_BLOCK_PLUGINS'):
        registry.find("decoder", "tie")


def test_an_optional_hook_that_the_host_lacks_costs_nothing():
    module = offering("future", decoder("mine"))
    module.csbench_not_yet = csbench.hookimpl(optionalhook=True)(lambda argument: [])
    registry = Registry([module])
    assert registry.owner("decoder", "mine").name == "future"
    assert not problems(registry)


def raises_before():
    raise ValueError("no luck")
    yield


def raises_after():
    yield
    raise ValueError("no luck")


def forgets_to_return():
    yield


def yields_twice():
    yield
    yield


@pytest.mark.parametrize(
    "hook",
    [
        *map(csbench.hookimpl(wrapper=True), [raises_before, raises_after]),
        *map(csbench.hookimpl(wrapper=True), [forgets_to_return, yields_twice]),
        csbench.hookimpl(lambda: 1 / 0),
        csbench.hookimpl(lambda unknown_argument: []),
        csbench.hookimpl(wrapper=True)(lambda: None),
    ],
)
def test_a_broken_hook_costs_only_its_plugin(hook):
    @csbench.hookimpl(wrapper=True)
    def csbench_decoders():
        return (yield)

    sound = plugin("sound", csbench_decoders=csbench_decoders)
    registry = Registry(
        [sound, plugin("broken", csbench_decoders=hook), offering("o", decoder("o"))]
    )
    assert list(problems(registry)) == ["broken"]
    assert {"o", "omp"} <= set(registry.all("decoder"))
