"""Complete the keys that a message offers for a source to a whole line of nma.toml, with its table."""

import re
import tomllib
from contextlib import suppress
from dataclasses import replace

from nma.basics.findings import Finding
from nma.basics.wording import setting
from nma.settings import AccountSettings
from nma.settings.data import DataSettings, FrameSource, FrameTradesSource, Source, TradesSource

_Source = Source | TradesSource | None
_Owner = DataSettings | AccountSettings | None
_END_OF_A_WORD = re.compile(r"[.,:]?(\s|$)")


def completed(finding: Finding, source: _Source, owner: _Owner) -> Finding:
    return replace(finding, message=with_whole_setting(finding.message, source, owner))


def with_whole_setting(message: str, source: _Source, owner: _Owner) -> str:
    """If a message offers keys for a source, append the source's whole line in nma.toml, ready to paste.

    A single offer is written into that line. Of several, the user must choose one.
    """
    is_frame = isinstance(source, FrameSource | FrameTradesSource)
    if not source or not owner or is_frame or not (offers := _offered_keys(message, source)):
        return message
    name = next((key for key, value in owner if value is source), "curve")
    keys = source.as_table() | (offers[0] if len(offers) == 1 else {})
    value: object = keys
    if isinstance(owner, DataSettings) and name == "curve" and len(owner.curve) > 1:
        value = [keys if each is source else each.as_table() for each in owner.curve]
    table = "data" if isinstance(owner, DataSettings) else "account"
    lead = "In full," if len(offers) == 1 else "Write your choice into this file's braces"
    return f"{message} {lead} under [{table}]: {setting(name, value)}"


def _offered_keys(message: str, source: Source | TradesSource) -> list[dict[str, object]]:
    """Find each ``key = value`` in a message. Return none if it already offers a whole list of sources."""
    offers: list[dict[str, object]] = []
    end = 0
    for start in re.finditer(rf"\b({'|'.join(type(source).model_fields)}|curve) = ", message):
        for stop in _END_OF_A_WORD.finditer(message, start.end()) if start.start() >= end else ():
            with suppress(tomllib.TOMLDecodeError):
                offers.append(tomllib.loads(message[start.start() : stop.start()]))
                end = stop.start()
                break
    return [] if any("curve" in offer for offer in offers) else offers
