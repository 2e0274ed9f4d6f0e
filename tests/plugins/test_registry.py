import multiprocessing
import pickle
import sys
import threading
from importlib import metadata
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest

import sdot
from sdot._plugins import registry as _registry
from sdot._plugins.registry import registry, resolve

HOOK = """
import sdot

@sdot.hookimpl
def {hook}():
    return {{{name!r}: lambda: sdot.norm_cost("{k}*hypot(dx, dy)")}}
"""


def source(name="mine", k=2, hook="sdot_register_costs"):
    return HOOK.format(name=name, k=k, hook=hook)


@pytest.fixture(autouse=True)
def fresh_registry(monkeypatch):
    monkeypatch.setattr(_registry, "_shared", None)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out real distributions, as pip would."""
    names = []

    def add(name, text):
        (tmp_path / f"{name}.py").write_text(text)
        info = tmp_path / f"{name}-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[sdot]\nplugin = {name}\n")
        monkeypatch.syspath_prepend(tmp_path)
        metadata.MetadataPathFinder().invalidate_caches()
        names.append(name)

    yield add
    for name in names:
        sys.modules.pop(name, None)


def offering(factories, hook="sdot_register_costs"):
    return SimpleNamespace(**{hook: sdot.hookimpl(lambda: factories)})


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("import not_installed_anywhere", "ModuleNotFoundError"),
        ("def (", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        (source("lost", hook="sdot_register_cost"), "unknown hook .* Did you mean 'sdot_register_costs'"),
    ],
)
def test_a_broken_plugin_is_reported_and_the_others_go_on(install, text, why):
    install("a_broken", text)
    install("b_sound", source())
    with pytest.warns(UserWarning, match=f"'a_broken' was not loaded: .*{why}"):
        assert resolve("cost", "mine").euclidean == 2
    assert resolve("cost", "l2").euclidean == 1
    with pytest.raises(sdot.InputError, match=f"unknown name 'lost'.*'a_broken' was not loaded.*{why}"):
        resolve("cost", "lost")


def test_a_name_that_two_installed_plugins_claim_means_neither(install):
    install("first", source(k=2))
    install("second", source(k=3))
    with pytest.warns(UserWarning, match="'first' and 'second' both register the cost 'mine'"):
        assert resolve("cost", "l2").euclidean == 1
    for cost in ("mine", {"kind": "mine"}):
        with pytest.raises(sdot.InputError, match="'first' and 'second' both register the cost 'mine'"):
            resolve("cost", cost)


def test_an_interrupted_load_is_started_again(install):
    install(
        "once",
        "import sys\nif not vars(sys).pop('ready', 0):\n sys.ready = 1; raise KeyboardInterrupt" + source(),
    )
    with pytest.raises(KeyboardInterrupt):
        registry()
    assert resolve("cost", "mine").euclidean == 2


def test_a_clash_on_registering_names_both_and_changes_nothing():
    with pytest.raises(
        sdot.InputError, match=r"'sdot_plugins.norms' and 'rival' both register the cost 'l2'"
    ):
        sdot.register(offering({"other": dict, "l2": dict}), "rival")
    assert resolve("cost", "l2").euclidean == 1 and "other" not in registry().entries["cost"]


CLASS = "class Plugin:\n  @sdot.hookimpl\n  def sdot_register_costs({}): return sdot_register_costs()\n"


@pytest.mark.parametrize(
    "ending",
    [
        "sdot.register(sdot_register_costs)",
        "sdot.register(SimpleNamespace(sdot_register_costs=sdot_register_costs))",
        "sdot.register(notebook)",
        "m = ModuleType('m'); m.sdot_register_costs = sdot_register_costs; sdot.register(m)",
        CLASS.format("self") + "sdot.register(Plugin)",
        CLASS.format("self") + "sdot.register(Plugin())",
        CLASS.format("") + "sdot.register(Plugin)",
    ],
)
def test_a_notebook_cell_can_be_edited_and_run_again(ending):
    notebook = ModuleType("__main__")
    vars(notebook).update(notebook=notebook, SimpleNamespace=SimpleNamespace, ModuleType=ModuleType)
    count = len(registry().manager.list_name_plugin())
    for k in (2, 2, 3):
        exec(source(k=k) + ending, vars(notebook))
        assert resolve("cost", "mine").euclidean == k
    assert len(registry().manager.list_name_plugin()) == count + 1


def test_plugins_of_one_type_with_other_names_live_side_by_side():
    for name, k in (("a", 2), ("b", 3), ("b", 4), ("a", 5)):
        sdot.register(offering({name: lambda k=k: sdot.norm_cost(f"{k}*hypot(dx, dy)")}))
    assert [resolve("cost", name).euclidean for name in "ab"] == [5, 4]


def test_a_named_plugin_is_replaced_whole_but_not_by_a_faulty_one():
    sdot.register(offering({"old": dict}), "mine")
    sdot.register(offering({"new": dict}), "mine")
    with pytest.raises(sdot.InputError):
        sdot.register(offering(None), "mine")
    assert {"old", "new"} & set(registry().entries["cost"]) == {"new"}


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        (offering({}, "sdot_regsiter_costs"), "unknown hook .* Did you mean 'sdot_register_costs'"),
        (offering({}, "register_domains"), "unknown hook .* Did you mean 'sdot_register_domains'"),
        (SimpleNamespace(sdot_register_costs=lambda: {}), "Mark it with @sdot.hookimpl"),
        (SimpleNamespace(sdot_register_gueses=lambda: {}), "call it sdot_register_guesses"),
        (SimpleNamespace(sdot_register_costs=sdot.hookimpl(lambda extra: {})), "extra"),
        (SimpleNamespace(sdot_register_costs=sdot.hookimpl(lambda: 1 / 0)), "raised ZeroDivisionError"),
        ("a.module", "no hooks"),
        (offering(None), "must return a mapping"),
        (offering([dict]), "must return a mapping"),
        (offering({3: dict}), "must be text"),
        (offering({"mine": "hypot(dx, dy)"}), "maps 'mine' to a str"),
    ],
)
def test_faulty_hooks_are_errors_that_name_the_plugin(plugin, message):
    with pytest.raises(sdot.InputError, match=f"(?s)^plugin 'faulty': .*{message}"):
        sdot.register(plugin, "faulty")


@pytest.mark.parametrize(
    ("factory", "options", "message"),
    [
        (lambda: 1 / 0, {}, "of plugin 'faulty' raised ZeroDivisionError"),
        (lambda: None, {}, "of plugin 'faulty' returned no cost"),
        (lambda: "abs(dx)", {}, "of plugin 'faulty' returned no cost.*not positive"),
        (lambda: 3, {}, "of plugin 'faulty' returned no cost.*type int"),
        (lambda: SimpleNamespace(evaluate=print), {}, r"lacks tracer\(\) and degree"),
        (lambda: None, {"k": 1}, "takes no options"),
        (lambda ratio: None, {"ration": 1}, "unknown option 'ration'. Did you mean 'ratio'"),
        (lambda ratio: None, {}, "missing .*'ratio'"),
    ],
)
def test_faulty_factories_and_options(factory, options, message):
    sdot.register(offering({"mine": factory}), "faulty")
    with pytest.raises(sdot.InputError, match=f"^cost 'mine'.*{message}"):
        resolve("cost", {"kind": "mine", **options})


def test_later_shorthands_come_first_and_answer_for_their_faults():
    @sdot.hookimpl
    def sdot_parse_shorthand(value):
        return {"l3": sdot.norm_cost("7*hypot(dx, dy)"), "wrong": 5, "l2/2": None}[value]

    sdot.register(sdot_parse_shorthand, "short")
    assert [resolve("cost", name).euclidean for name in ("l3", "l2/2")] == [7, 0.5]
    for value, message in (("wrong", "returned no cost"), ("other", "raised KeyError")):
        with pytest.raises(sdot.InputError, match=f"plugin 'short' {message}"):
            resolve("cost", value)


def test_a_pickled_problem_does_not_need_the_plugin_that_named_its_cost(monkeypatch):
    sdot.register(offering({"mine": lambda: sdot.norm_cost("hypot(dx, 2*dy)")}))
    problem = sdot.Problem([[0.2, 0.1], [-0.3, 0.4]], cost="mine", domain="disk", density="2 + x")
    data = pickle.dumps(problem)
    monkeypatch.setattr(_registry, "_shared", None)
    masses = [sdot.tessellate(each, [0, 0.1]).masses for each in (problem, pickle.loads(data))]
    np.testing.assert_array_equal(*masses)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_child_forked_while_another_thread_registers(monkeypatch):
    monkeypatch.setattr(_registry, "_FORK_PATIENCE", 0)
    entered, leave = threading.Event(), threading.Event()

    @sdot.hookimpl
    def sdot_register_costs():
        entered.set()
        leave.wait()
        return {}

    thread = threading.Thread(target=sdot.register, args=[sdot_register_costs])
    thread.start()
    entered.wait()
    child = multiprocessing.get_context("fork").Process(target=resolve, args=["cost", "l2"], daemon=True)
    child.start()
    leave.set()
    thread.join()
    child.join(30)
    assert child.exitcode == 0
