"""Finding plugins, and turning names, tables and shorthands into their objects."""

from __future__ import annotations

import inspect
import threading
import warnings
from collections.abc import Callable, Mapping
from importlib import metadata
from typing import Any, NamedTuple

import pluggy

from . import _hooks
from ._errors import InputError, suggestion
from ._interfaces import Cost, Domain, Guess, Method, Quadrature

ROLES: dict[str, tuple[str, type]] = {
    "cost": ("sdot_register_costs", Cost),
    "domain": ("sdot_register_domains", Domain),
    "quadrature": ("sdot_register_quadratures", Quadrature),
    "guess": ("sdot_register_guesses", Guess),
    "method": ("sdot_register_methods", Method),
}


class Entry(NamedTuple):
    """A registered factory, and the plugin that it came from."""

    factory: Callable[..., Any]
    plugin: str


class Registry:
    """A set of plugins, and the names that they offer."""

    def __init__(self) -> None:
        self.manager = pluggy.PluginManager("sdot")
        self.manager.add_hookspecs(_hooks)
        self.entries: dict[str, dict[str, Entry]] = {role: {} for role in ROLES}
        self.failures: dict[str, str] = {}

    def load_entry_points(self) -> None:
        """Add every installed plugin. Pluggy's own loader would stop at the first broken one."""
        points = metadata.entry_points(group="sdot")
        for point in sorted(points, key=lambda p: (not p.value.startswith("sdot_plugins."), p.value)):
            try:
                self.add(point.load(), point.value)
            except Exception as error:
                self.failures[point.value] = f"{type(error).__name__}: {error}"
                warnings.warn(f"sdot plugin {point.value!r} was not loaded: {error}", stacklevel=2)

    def add(self, plugin: object, name: str) -> None:
        """Add a plugin in place of any of the same name. On an error nothing changes."""
        name = self.manager.get_name(plugin) or name
        offered = self._offers(plugin, name)
        if self.manager.has_plugin(name):
            self.manager.unregister(name=name)
        self.manager.register(plugin, name)
        for role, entries in self.entries.items():
            kept = {kind: entry for kind, entry in entries.items() if entry.plugin != name}
            self.entries[role] = kept | offered[role]

    def _offers(self, plugin: object, name: str) -> dict[str, dict[str, Entry]]:
        trial = pluggy.PluginManager("sdot")
        trial.add_hookspecs(_hooks)
        try:
            trial.register(plugin, name)
            trial.check_pending()
        except pluggy.PluginValidationError as error:
            raise InputError(f"plugin {name!r}: {error}") from None
        offered: dict[str, dict[str, Entry]] = {}
        for role, (hook, _) in ROLES.items():
            offered[role] = {}
            for mapping in getattr(trial.hook, hook)():
                for kind, factory in mapping.items():
                    holder = self.entries[role].get(kind)
                    if holder is not None and holder.plugin != name:
                        raise InputError(
                            f"plugins {holder.plugin!r} and {name!r} both register the {role} {kind!r}"
                        )
                    offered[role][kind] = Entry(factory, name)
        return offered

    def resolve(self, role: str, value: object) -> Any:
        """Return the object that a name, a ``{"kind": ...}`` table or a shorthand stands for."""
        if isinstance(value, ROLES[role][1]) and callable(getattr(value, _METHODS[role])):
            return value
        if isinstance(value, str) and value in self.entries[role]:
            return self._build(role, value, {})
        if isinstance(value, Mapping) and "kind" in value:
            return self._build(role, value["kind"], {k: v for k, v in value.items() if k != "kind"})
        parsed = self.manager.hook.sdot_parse_shorthand(role=role, value=value)
        if parsed is not None:
            return parsed
        if isinstance(value, str):
            raise self._unknown(role, value)
        raise InputError(
            f"{role}: expected a name, a table with a 'kind' or a {role} object, not {type(value).__name__}"
        )

    def _build(self, role: str, kind: object, options: dict[str, Any]) -> Any:
        if not isinstance(kind, str) or kind not in self.entries[role]:
            raise self._unknown(role, str(kind))
        factory = self.entries[role][kind].factory
        try:
            inspect.signature(factory).bind(**options)
        except TypeError as error:
            takes = ", ".join(inspect.signature(factory).parameters) or "no options"
            raise InputError(f"{role} {kind!r}: {error}. It takes {takes}.") from None
        return factory(**options)

    def _unknown(self, role: str, name: str) -> InputError:
        broken = "".join(f" Plugin {p!r} was not loaded ({why})." for p, why in self.failures.items())
        return InputError(f"{role}: unknown name {name[:80]!r}. {suggestion(name, self.entries[role])}{broken}")


_METHODS = {
    "cost": "evaluate",
    "domain": "boundary",
    "quadrature": "integrate",
    "guess": "weights",
    "method": "solve",
}
_lock = threading.RLock()
_shared: Registry | None = None


def registry() -> Registry:
    """Return the process's registry, loading the installed plugins on first use."""
    global _shared
    with _lock:
        if _shared is None:
            _shared = Registry()
            _shared.load_entry_points()
        return _shared


def resolve(role: str, value: object) -> Any:
    """Resolve ``value`` in the process's registry."""
    return registry().resolve(role, value)


def register(plugin: object, name: str | None = None) -> None:
    """Add a plugin without packaging it, as in a notebook.

    Parameters
    ----------
    plugin : module or object
        Has functions marked with `sdot.hookimpl`.
    name : str, optional
        By default the name of the module or class. Registering a name again replaces the plugin.
    """
    if name is None:
        owner: Any = plugin if inspect.isclass(plugin) else type(plugin)
        name = plugin.__name__ if inspect.ismodule(plugin) else f"{owner.__module__}.{owner.__qualname__}"
    with _lock:
        registry().add(plugin, name)
