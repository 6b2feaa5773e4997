"""Write settings.md and nma.schema.json from the descriptions in nma/settings. Run it with ``make docs``."""

import ast
import inspect
import json
import textwrap
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

from pydantic.fields import FieldInfo
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from nma.settings import Settings
from nma.settings.data import Dialect, Source, TradesSource
from nma.settings.fields import Section, as_list

_DOCS = Path(__file__).parent
_MARK = "<!-- `make docs` writes the rest from the descriptions in nma/settings. -->"
_SOURCES = {"A source of a series": Source, "A source of trades": TradesSource}


class _AsWrittenInToml(GenerateJsonSchema):
    """TOML has no null, one value may stand for a list, and a path for a source."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> JsonSchemaValue:
        written = super().function_before_schema(schema)
        if schema["function"]["function"] is as_list:
            return {"anyOf": [written["items"], written]}
        return written

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        table = super().model_schema(schema)
        for name, field in schema["cls"].model_fields.items():
            if description := _descriptions(schema["cls"]).get(name):
                table["properties"][name]["description"] = description
            if (default := _default(schema["cls"], name)) is not None and not _sections(field):
                table["properties"][name]["default"] = default
        return {"anyOf": [{"type": "string"}, table]} if issubclass(schema["cls"], Dialect) else table

    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    schema = Settings.model_json_schema(schema_generator=_AsWrittenInToml)
    return {"$schema": _AsWrittenInToml.schema_dialect, **schema, "title": "nma.toml"}


def reference() -> str:
    introduction = (_DOCS / "settings.md").read_text(encoding="utf-8").partition(_MARK)[0]
    lines = [introduction + _MARK, ""]
    for name, field in Settings.model_fields.items():
        sections = _sections(field)
        heading = f'{name}."NAME"' if sections and field.annotation not in sections else name
        lines += [f"## [{heading}]", ""]
        lines += [_wrapped(text), ""] if (text := _descriptions(Settings).get(name)) else []
        lines += [*_entries(sections[0]), ""] if sections else []
    lines += ["## Sources", "", "A source is a path, or a table of these keys. Every source takes:", ""]
    lines += [*_entries(Dialect), ""]
    for heading, source in _SOURCES.items():
        own = [name for name in source.model_fields if name not in Dialect.model_fields]
        lines += [f"{heading} also takes:", "", *_entries(source, own), ""]
    return "\n".join(lines)


def _entries(section: type[Section], names: list[str] | None = None, prefix: str = "") -> Iterator[str]:
    """A list item for each key, and for the keys of an inline table under it."""
    for name in names or section.model_fields:
        field, nested = section.model_fields[name], _sections(section.model_fields[name])
        default = _default(section, name)
        head = f"- `{prefix}{name}`" + (" (required)" if field.is_required() else "")
        head += "" if default is None else f" (default `{_toml(default)}`)"
        text = f"{head}: {_descriptions(section)[name]}"
        if choices := _choices(field.annotation):
            text += f" One of {', '.join(f'`{_toml(choice)}`' for choice in choices)}."
        if nested and issubclass(nested[0], Dialect):
            yield _wrapped(f"{text} See [sources](#sources).", "  ")
        else:
            yield _wrapped(text, "  ")
            yield from _entries(nested[0], prefix=f"{name}.") if nested else ()


@cache
def _descriptions(section: type) -> dict[str, str]:
    """The docstring under each key. pydantic could read them too, but that would slow every command."""
    found = {} if section.__bases__[0] is Section else dict(_descriptions(section.__bases__[0]))
    for key, below in pairwise(ast.parse(inspect.getsource(section)).body[0].body):
        if isinstance(key, ast.AnnAssign) and isinstance(below, ast.Expr):
            found[key.target.id] = " ".join(below.value.value.split())
    return found


def _parts(annotation: object) -> Iterator[Any]:
    """The annotation, and all that it is made of."""
    yield annotation
    for part in get_args(annotation):
        yield from _parts(part)


def _sections(field: FieldInfo) -> list[type[Section]]:
    return [part for part in _parts(field.annotation) if isinstance(part, type) and issubclass(part, Section)]


def _choices(annotation: object) -> list[str]:
    return [part for part in _parts(annotation) if isinstance(part, str)]


def _default(section: type[Section], name: str) -> Any:
    """As nma.toml would write it, or None where the key has no value by default."""
    if section.model_fields[name].is_required():
        return None
    value = section.model_construct().model_dump(mode="json", include={name})[name]
    return None if value in ({}, []) else value


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f'"{key}" = {_toml(item)}' for key, item in value.items()) + " }"
    if isinstance(value, list):
        return _toml(value[0]) if len(value) == 1 else f"[{', '.join(map(_toml, value))}]"
    return f"{value:g}" if isinstance(value, float) else json.dumps(value)


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 120, subsequent_indent=indent, break_on_hyphens=False)


def files() -> dict[str, str]:
    return {"settings.md": reference(), "nma.schema.json": json.dumps(json_schema(), indent=1) + "\n"}


if __name__ == "__main__":
    for name, text in files().items():
        (_DOCS / name).write_text(text, encoding="utf-8", newline="\n")
