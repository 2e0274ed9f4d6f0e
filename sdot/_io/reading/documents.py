"""JSON and TOML, with errors that give the file and the line."""

from __future__ import annotations

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from ..._runtime.errors import InputError
from .text import read_text

_HINTS = (
    (r"[\u2018\u2019\u201c\u201d]", "Use straight quotes, not curly ones."),
    (r"[\xa0\u202f\u200b]", "The line has a non-breaking or invisible space."),
    (r"\u2212", "Use a plain hyphen for the minus sign."),
    (r"\\", "Write paths with forward slashes."),
    (r"[=:]\s*-?\d+,\d+\s*,?$", "Decimals take a point, not a comma."),
    (r"^\s*(//|/\*)", "Comments like this one are not allowed."),
)


def read_json(path: Path, encoding: str | None = None) -> Any:
    """Return a JSON file's value."""
    return parse_json(read_text(path, encoding), str(path))


def parse_json(text: str, where: str) -> Any:
    """Return the value of JSON text. A key given twice is refused, since one would be lost."""

    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        made = dict(pairs)
        if len(made) < len(pairs):
            twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{where}: the key {twice[:60]!r} is given twice")
        return made

    try:
        return json.loads(text, object_pairs_hook=table)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        trailing = text[: error.pos].rstrip().endswith(",") and text[error.pos : error.pos + 1] in ("]", "}")
        hint = " Remove the comma after the last item." if trailing else _hint(text, error.lineno)
        raise InputError(
            f"{where}, line {error.lineno}: not valid JSON ({error.msg}, at column {error.colno}).{hint}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{where}: is nested too deeply, or holds an enormous number") from None


def read_toml(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """Return a TOML file's table."""
    text = read_text(path, encoding)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = int(found[1]) if found else text.rstrip().count("\n") + 1
        raise InputError(f"{path}, line {line}: not valid TOML: {error}.{_hint(text, line)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: is nested too deeply, or holds an enormous number") from None


def _hint(text: str, line: int) -> str:
    content = text.split("\n", line)[line - 1]
    return next((f" {hint}" for pattern, hint in _HINTS if re.search(pattern, content)), "")
