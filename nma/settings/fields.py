"""Read a TOML file into typed sections, and say where it is wrong."""

import codecs
import difflib
import math
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo

import pydantic
from pydantic import AfterValidator, BeforeValidator, PlainSerializer
from pydantic_core import ErrorDetails

from nma.basics.months import Month, parse_month, parse_tenor, tenor_label
from nma.errors import InputError

T = TypeVar("T")
LONGEST_TENOR = 600
_ESCAPED_LETTERS = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})

_COMMENT_OR_STRING = re.compile(
    r"#.*|'{3}[\s\S]*?'{3}|'.*?'" + r'|"{3}[\s\S]*?"{3}|"(?P<text>(?:[^"\\\n]|\\.)*)"'
)
# Text copied from a web page or a mail has no-break and zero-width spaces. Outside quotes they are spaces.
_ODD_SPACE = re.compile(_COMMENT_OR_STRING.pattern + r"|(?P<space>[\xa0\u2000-\u200b\u202f\u3000\ufeff])")
_VALID_ESCAPE = re.compile(r'\\(?:[btnfr"\\]|u[0-9A-Fa-f]{4}|U00(?:0[0-9A-Fa-f]|10)[0-9A-Fa-f]{4})')


class Section(pydantic.BaseModel):
    """A table of a settings file. The manual shows the docstring under each key."""

    model_config = pydantic.ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )

    @pydantic.model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        """Suggest the nearest key."""
        known = list(cls.model_fields)
        for key in table if isinstance(table, dict) else ():
            if key not in known:
                near = difflib.get_close_matches(key, known, n=1, cutoff=0.5)
                hint = f"Did you mean {near[0]!r}?" if near else f"The keys here are {', '.join(known)}."
                raise ValueError(f"unknown key {key!r}. {hint}")
        return table


def _tenor(text: str) -> int:
    if (months := parse_tenor(text)) > LONGEST_TENOR:
        raise InputError(f"a tenor can be at most {tenor_label(LONGEST_TENOR)}.")
    return months


def _from_text(parse: Callable[[str], T]) -> BeforeValidator:
    def validate(value: object) -> T:
        try:
            return parse(str(value))
        except InputError as error:
            raise ValueError(str(error)) from None

    return BeforeValidator(validate, json_schema_input_type=str)


def _beside_settings(path: Path, info: pydantic.ValidationInfo) -> Path:
    """Resolve a path from the settings' folder. A backslash parts folders, unless a file has such a name.

    In double quotes, TOML has turned the \\n and \\t of "data\\new\\table.csv" into control characters.
    """
    folder: Path = (info.context or {}).get("folder", Path())
    unescaped = str(path).translate(_ESCAPED_LETTERS)
    if "\\" in unescaped and not os.path.exists(folder / path):  # noqa: PTH110 (Path.exists may raise)
        path = Path(unescaped.replace("\\", "/"))
    return folder / path.expanduser()


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise ValueError(f'{name!r} is not a time zone. Write one such as "Europe/Zurich".') from None
    return name


def _sums_to_one(mix: dict[int, float]) -> dict[int, float]:
    total = sum(mix.values())
    if abs(total - 1) > 1e-6:
        raise ValueError(f"the weights sum to {total:g}. Make them sum to 1.")
    return {months: weight / total for months, weight in sorted(mix.items())}


def _each_tenor_once(table: object) -> object:
    """Refuse two spellings of one tenor, as the second value would silently replace the first."""
    spellings: dict[int, object] = {}
    for key in table if isinstance(table, Mapping) else ():
        with suppress(InputError):  # The key's own validation says what is wrong.
            if (first := spellings.setdefault(parse_tenor(str(key)), key)) is not key:
                raise ValueError(f"{first!r} and {key!r} are the same tenor. Keep one of them.")
    return table


def percent_in(value: object) -> float:
    """Return 1.5 for the text "1.5%", and NaN for anything but such a text."""
    with suppress(ValueError):
        if isinstance(value, str) and value.strip().endswith("%"):
            return float(value.strip()[:-1])
    return math.nan


def as_list(value: object) -> object:
    """Let one value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


Tenor = Annotated[int, _from_text(_tenor), PlainSerializer(tenor_label)]
MonthField = Annotated[Month, _from_text(parse_month), PlainSerializer(str)]
TimeZone = Annotated[str, AfterValidator(_time_zone)]
RelativePath = Annotated[Path, AfterValidator(_beside_settings)]
ByTenor = Annotated[dict[Tenor, T], BeforeValidator(_each_tenor_once)]
Mix = Annotated[ByTenor[float], AfterValidator(_sums_to_one)]

S = TypeVar("S", bound=Section)


def read_toml(path: Path, layout: type[S]) -> S:
    return checked(toml_table(path), layout, str(path), path.absolute().parent)


def toml_table(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if utf16 else "utf-8-sig")
        text = _ODD_SPACE.sub(lambda found: " " if found["space"] else found[0], text)
        return tomllib.loads(_COMMENT_OR_STRING.sub(_with_plain_backslashes, text))
    except OSError as error:
        remedy = "Check the path, or write a settings file with `nma init DIR`."
        raise InputError(f"{path}: {error.strerror}. {remedy}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. {_remedy(text, str(error))}") from None


def _with_plain_backslashes(match: re.Match[str]) -> str:
    r"""In a text that TOML would refuse, such as "data\curve.csv", each backslash is meant as it stands."""
    if "\\" in _VALID_ESCAPE.sub("", match["text"] or ""):
        return re.sub(r'\\"|(\\)', lambda found: found[0] * (2 if found[1] else 1), match[0])
    return match[0]


def _remedy(text: str, error: str) -> str:
    line = re.search(r"at line (\d+)", error)
    before = _COMMENT_OR_STRING.sub("", "\n".join(text.split("\n")[: int(line[1]) if line else None]))
    if before.count("{") > before.count("}"):
        return (
            "A table in { } must be closed on the line where it opens. Write a long one under a heading of "
            "its own, such as [data.curve] and [data.curve.columns]."
        )
    if odd := re.search(r"[\u2018-\u201f«»]", before):
        return f'{odd[0]} is a typographic quotation mark. Write a plain " instead.'
    return "Text needs quotes."


def checked(table: Mapping[str, Any], layout: type[S], origin: str, folder: Path) -> S:
    """The table as ``layout``. Errors start with ``origin``, and paths are taken relative to ``folder``."""
    try:
        return layout.model_validate(table, context={"folder": folder})
    except pydantic.ValidationError as error:
        raise InputError("\n".join(f"{origin}: {_explain(fault)}" for fault in error.errors())) from None


def _explain(fault: ErrorDetails) -> str:
    parts = [f"item {key + 1}" if isinstance(key, int) else key for key in fault["loc"] if key != "[key]"]
    place = " ".join([f"[{parts[0]}]", *parts[1:]]) + ": " if parts else ""
    if fault["type"] == "missing":
        return f"{place}is missing. Add it."
    if fault["type"] == "value_error":
        return place + fault["msg"].removeprefix("Value error, ")
    return f"{place}{fault['msg'].replace('Input should', 'should')}, not {fault['input']!r}."
