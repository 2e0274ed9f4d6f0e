"""``sdot plugins``."""

from __future__ import annotations

import argparse
import inspect
import json

from .._plugins.protocols import Commands
from .._plugins.registry import registry
from .._runtime.text import printable
from .terminal import DONE, aligned

_HEADINGS = {"guess": "guesses", "density": "densities"}


def register(commands: Commands) -> None:
    """Add the command."""
    purpose = "list the costs, domains, densities, quadrature rules, guesses and methods that are installed"
    parser = commands.add_parser("plugins", help=purpose, description=f"{purpose.capitalize()}.")
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of the list")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    """Print every registered name with its plugin, and the plugins that failed to load."""
    found = registry()
    offered = {
        _HEADINGS.get(role, f"{role}s"): {
            name: {
                "plugin": entry.plugin,
                "summary": (inspect.getdoc(entry.factory) or "").partition("\n")[0],
            }
            for name, entry in sorted(entries.items())
        }
        for role, entries in found.entries.items()
    }
    loaded = [name for name, _ in found.manager.list_name_plugin()]
    if arguments.json:
        print(json.dumps({**offered, "plugins": loaded, "failures": found.failures}))
        return DONE
    rows = [
        [printable(text) for text in (name, about["plugin"], about["summary"])]
        for names in offered.values()
        for name, about in names.items()
    ]
    lines = iter(aligned(rows))
    for heading, names in offered.items():
        print(heading, *(next(lines) for _ in names), sep="\n")
    naming = {about["plugin"] for names in offered.values() for about in names.values()}
    if others := [printable(name) for name in loaded if name not in naming]:
        print("other plugins", *others, sep="\n  ")
    if found.failures:
        print(
            "not loaded", *(printable(f"{name}: {why}") for name, why in found.failures.items()), sep="\n  "
        )
    return DONE
