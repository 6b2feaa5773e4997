"""Change single settings by their dotted keys, as ``--set trading.lot_size=10`` does."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from nma.errors import InputError
from nma.settings.fields import checked
from nma.settings.settings import Settings

_QUOTED_TEXT_OR_CHARACTER = re.compile(r"""'[^']*'?|"[^"]*"?|.""", re.DOTALL)


def with_overrides(
    settings: Settings, overrides: Mapping[str, Any], origin: str = "--set", folder: Path = Path()
) -> Settings:
    """The settings with each key's value replaced, and checked again. ``None`` restores a default.

    A new path is relative to ``folder``. Errors start with ``origin``.
    """
    table: Any = settings
    for key, value in overrides.items():
        table = _replaced(table, _key_parts(key, origin), value)
    return checked(table, Settings, origin, folder.absolute()) if overrides else settings


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Read keys and values from texts such as ``trading.lot_size=10``."""
    overrides = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: write a key and its value, such as trading.lot_size=10.")
        overrides[key.strip()] = _parse_value(value)
    return overrides


def _parse_value(text: str) -> Any:
    """A value as nma.toml writes it. Text needs no quotes, and nothing at all stands for the default."""
    text = text.strip()
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text or None


def varied(settings: Settings, variations: Mapping[str, Sequence[Any]]) -> dict[str, Settings]:
    """The settings with one value changed at a time, by names such as ``decision.hedge=0.5``."""
    variants = {}
    for key, values in variations.items():
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise InputError(f"--vary {key}: give a list of values.")
        for value in values:
            name = assignment_text(key, value)
            if name in settings.benchmarks:
                raise InputError(f"--vary {name}: a benchmark has that name. Rename the benchmark.")
            variants[name] = with_overrides(settings, {key: value}, f"--vary {name}")
    return variants


def assignment_text(key: str, value: object) -> str:
    if value is None:
        return f"{key}=default"
    return f"{key}={value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)}"


def parse_variations(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Read keys and their values from texts such as ``decision.hedge=0,0.5,1``."""
    variations: dict[str, list[Any]] = {}
    for text in texts:
        key, _, values = text.partition("=")
        if not values.strip():
            raise InputError(f"--vary {text}: write a key and its values, such as decision.hedge=0,0.5,1.")
        variations.setdefault(key.strip(), []).extend(map(_parse_value, _split_values(values)))
    return variations


def _split_values(text: str) -> list[str]:
    """Split at the commas outside brackets and quotes."""
    values, depth = [""], 0
    for piece in _QUOTED_TEXT_OR_CHARACTER.findall(text):
        depth += (piece in "[{") - (piece in "]}")
        if piece == "," and not depth:
            values.append("")
        else:
            values[-1] += piece
    return values


def _key_parts(key: str, origin: str) -> list[str]:
    """Split a dotted key: ``scenarios."rates up".volume`` has three parts."""
    try:
        nested = tomllib.loads(f"{key} = 0")
    except tomllib.TOMLDecodeError:
        raise InputError(
            f"{origin}: {key!r} is not a key. Write the table and the setting, such as trading.lot_size."
        ) from None
    parts = []
    while isinstance(nested, dict):
        part, nested = next(iter(nested.items()))
        parts.append(part)
    return parts


def _replaced(node: object, parts: Sequence[str], value: object) -> object:
    """Return ``node`` as a table in which the key ``parts`` has the value. Other keys stay as they are."""
    if not parts:
        return value
    if isinstance(node, list | tuple) and len(node) == 1:  # a curve with a single source
        node = node[0]
    table = _as_table(node)
    known = type(node).model_fields if isinstance(node, BaseModel) else set(table)
    name, *rest = parts
    table[name] = _replaced(table.get(name), rest, value)
    # A key that was not there is left in, so that a misspelt one is refused.
    if table[name] is None and name in known:
        del table[name]
    return table


def _as_table(node: object) -> dict[str, Any]:
    """What was set, as nma.toml would write it. Sections are kept whole, as they may hold a frame."""
    if not isinstance(node, BaseModel):
        return dict(node) if isinstance(node, Mapping) else {}
    table = node.model_dump(exclude_unset=True)
    for name, value in node:
        first = value[0] if isinstance(value, tuple) and value else value
        if isinstance(first, BaseModel):
            table[name] = value
    return table
