"""Checking one plugin, and listing the names that it registers."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Callable, Mapping
from types import SimpleNamespace

import pluggy

from .._runtime.errors import InputError, suggestion
from . import hooks
from .roles import ROLES

Factories = dict[str, dict[str, Callable[..., object]]]
"""For each role, factories by name."""

_HOOKS = [name for name in vars(hooks) if name.startswith("sdot_")]


def new_manager() -> pluggy.PluginManager:
    """Return a manager that knows sdot's hooks, and no plugin."""
    manager = pluggy.PluginManager("sdot")
    manager.add_hookspecs(hooks)
    return manager


def holder_of_hooks(plugin: object) -> object:
    """Return what to call hooks on: an instance for a class with methods, a namespace for a function."""
    if inspect.isfunction(plugin):
        return SimpleNamespace(**{plugin.__name__: plugin})
    if inspect.isclass(plugin) and any(
        "self" in inspect.signature(getattr(plugin, name)).parameters for name in _marked(plugin)
    ):
        try:
            return plugin()
        except TypeError as error:
            raise InputError(
                f"plugin {default_name(plugin)!r}: register an instance of it ({error})"
            ) from None
    return plugin


def default_name(plugin: object) -> str:
    """Return a name that stays the same when the code that defines ``plugin`` is run again."""
    if inspect.ismodule(plugin):
        return plugin.__name__
    owner: type | Callable[..., object] = plugin if inspect.isclass(plugin) else type(plugin)
    if isinstance(plugin, SimpleNamespace):
        owner = next(filter(inspect.isroutine, vars(plugin).values()), owner)
    return f"{owner.__module__}.{owner.__qualname__}"


def factories_of(plugin: object, name: str) -> Factories:
    """Call a plugin's hooks in a manager of its own, so that a faulty one changes nothing."""
    trial = new_manager()
    try:
        _check_hook_names(plugin)
        trial.register(plugin, name)
        trial.check_pending()
        if any(hook.wrapper or hook.hookwrapper for hook in trial.hook.sdot_parse_shorthand.get_hookimpls()):
            raise InputError("sdot_parse_shorthand cannot be a wrapper")
        return {role: _factories(getattr(trial.hook, spec.hook)) for role, spec in ROLES.items()}
    except (InputError, pluggy.PluginValidationError) as error:
        raise InputError(f"plugin {name!r}: {error}") from error.__cause__


def _marked(plugin: object) -> dict[str, pluggy.HookimplOpts]:
    """Return the options of a plugin's hook functions, by their attribute names."""
    manager = pluggy.PluginManager("sdot")
    found = {name: manager.parse_hookimpl_opts(plugin, name) for name in dir(plugin)}
    return {name: options for name, options in found.items() if options is not None}


def _check_hook_names(plugin: object) -> None:
    marked = _marked(plugin)
    for name, options in marked.items():
        hook = options.get("specname") or name
        if hook not in _HOOKS and not options.get("optionalhook"):
            raise InputError(f"unknown hook {hook!r}. {suggestion(hook, _HOOKS)}")
    for name in dir(plugin):
        meant = (
            name not in marked
            and name.startswith("sdot")
            and difflib.get_close_matches(name, _HOOKS, 1, 0.85)
        )
        if meant and callable(getattr(plugin, name)):
            rename = "" if name in _HOOKS else f", and call it {meant[0]}"
            raise InputError(f"{name} would never be called. Mark it with @sdot.hookimpl{rename}.")
    if not marked:
        raise InputError(
            "it has no hooks. A plugin is a module or object with functions marked @sdot.hookimpl."
        )


def _factories(hook: pluggy.HookCaller) -> dict[str, Callable[..., object]]:
    try:
        results = hook()
    except Exception as error:
        raise InputError(f"{hook.name} raised {type(error).__name__}: {error}") from error
    if len(results) < len(hook.get_hookimpls()) or not all(isinstance(result, Mapping) for result in results):
        raise InputError(
            f"{hook.name} must return a mapping from names to factories, such as {{'mine': function}}"
        )
    factories = {name: factory for result in results for name, factory in result.items()}
    for name, factory in factories.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(
                f"{hook.name} returned the name {name!r}, and a name must be text that is not empty"
            )
        if not callable(factory):
            raise InputError(
                f"{hook.name} maps {name!r} to a {type(factory).__name__}. Map it to a function or class "
                "that makes the object."
            )
    return factories
