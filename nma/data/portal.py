"""Download series from the SNB's data portal.

Every edition is kept, since the SNB revises values and drops series.
"""

import hashlib
import json
import re
import time
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from ssl import SSLContext
from urllib.parse import urlsplit

import pandas as pd

from nma.basics.certificates import certificate_failure, trusted_certificates
from nma.basics.disk import write_whole
from nma.basics.findings import Finding
from nma.basics.months import Month, describe_months
from nma.data.reading.files import read_bytes
from nma.data.reading.series import MONTH_COMPLETE, Reading, read_series
from nma.data.reading.sheet import MAX_FILE_BYTES, shown
from nma.errors import InputError, StorageError
from nma.settings.data import Source

TIMEOUT_SECONDS = 20.0
DEADLINE_SECONDS = 120.0
PAUSES_SECONDS = (1.0, 4.0)
LONGEST_PAUSE_SECONDS = 30.0
# Without a first date, some cubes give only their last 15 months.
_FROM_DATE = "1970-01"
_SUCCESSORS = {"rendoblim": "rendeiduebm"}
# The slowest cubes in use appear two months after the month that they describe.
_LONGEST_DELAY_MONTHS = 4


class PortalError(InputError):
    """The portal gave no usable data."""


class PortalDownError(PortalError):
    """The portal is unreachable or busy, which may pass."""

    def __init__(self, message: str, retry_after_seconds: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after_seconds = retry_after_seconds


@dataclass
class Portal:
    """One run's use of the portal. Once it is found to be down, the other cubes do not try again."""

    url: str
    _down: PortalDownError | None = None

    def edition(self, cube: str) -> str:
        """When the cube was last published, as 20260521_0900."""
        body = self._get(f"cube/{cube}/lastUpdate", {})
        with suppress(ValueError, LookupError, TypeError, RecursionError):
            dates = json.loads(body)
            stamps = [dates["editionDate"], dates.get("publicSinceDate") or dates["editionDate"]]
            if all(re.fullmatch(r"[0-9]{8}_[0-9]{4}", stamp) for stamp in stamps):
                return max(stamps)
        raise PortalError(f"{self.url} gave no publishing date, but {_excerpt(body)}. Check [data] snb_url.")

    def download(self, cube: str, select: Mapping[str, Sequence[str]]) -> bytes:
        query = {"dimSel": selection(select)} if select else {}
        body = self._get(f"cube/{cube}/data/csv/en", query | {"fromDate": _FROM_DATE})
        if b"CubeId" not in body[:20]:
            raise PortalError(f"{self.url} gave no cube, but {_excerpt(body)}. Check [data] snb_url.")
        if not re.search(rb'(?m)^"?[0-9]{4}.*;"?-?[0-9.][^;\n]*$', body):
            remedy = "Look up the cube's codes on the portal and correct select"
            raise PortalError(f"the selection is empty. {remedy}; the SNB may also have dropped the series.")
        return body

    @cached_property
    def _certificates(self) -> SSLContext:
        try:
            return trusted_certificates()
        except InputError as error:
            raise PortalError(str(error)) from None

    def _get(self, path: str, query: dict[str, str]) -> bytes:
        if self._down:
            raise self._down
        pauses = iter(PAUSES_SECONDS)
        while True:
            try:
                return self._request(path, query)
            except PortalDownError as error:
                pause = next(pauses, None)
                if pause is None or error.retry_after_seconds > LONGEST_PAUSE_SECONDS:
                    self._down = error
                    raise
                time.sleep(max(pause, error.retry_after_seconds))

    def _request(self, path: str, query: dict[str, str]) -> bytes:
        import httpx

        deadline, body = time.monotonic() + DEADLINE_SECONDS, bytearray()
        try:
            with httpx.stream(
                "GET",
                f"{self.url}/{path}",
                params=query,
                headers={"User-Agent": "nma-planner"},
                timeout=TIMEOUT_SECONDS,
                verify=self._certificates,
                trust_env=not _exempt_from_proxy(self.url),
            ) as reply:
                for chunk in reply.iter_bytes():
                    body += chunk
                    if len(body) > MAX_FILE_BYTES:
                        raise PortalError(f"the reply is over {MAX_FILE_BYTES // 10**6} MB. Narrow select.")
                    if time.monotonic() > deadline:
                        raise httpx.ReadTimeout("too slow")
        except httpx.TimeoutException:
            raise PortalDownError(f"{self.url} did not answer in time. Try again later.") from None
        except httpx.InvalidURL as error:
            raise PortalError(f"{self.url} is no valid address ({error}). Correct [data] snb_url.") from None
        except httpx.HTTPError as error:
            # Waiting mends neither of these two.
            if reason := certificate_failure(error):
                raise PortalError(
                    f"the certificate of {self.url} is not trusted ({reason}). If a proxy inspects TLS, have "
                    "its root certificate installed on this machine, or name a PEM file with it in "
                    "SSL_CERT_FILE."
                ) from None
            if isinstance(error, httpx.ProxyError) and str(error).startswith(("403", "407")):
                remedy = "Have the address allowed, or give the proxy's login in HTTPS_PROXY."
                raise PortalError(f"the proxy refuses {self.url} ({error}). {remedy}") from None
            remedy = "Check the network, and HTTPS_PROXY if you use one."
            raise PortalDownError(f"{self.url} cannot be reached ({error}). {remedy}") from None
        self._require_data(reply.status_code, reply.headers.get("Retry-After", ""), bytes(body))
        return bytes(body)

    def _require_data(self, status: int, retry_after: str, body: bytes) -> None:
        if status in (429, 503):
            remedy = "After a burst of requests it refuses for about half an hour, so try again then."
            seconds = float(retry_after) if retry_after.isdecimal() else 0.0
            raise PortalDownError(f"the portal is busy (HTTP {status}). {remedy}", seconds)
        if status >= 500:
            raise PortalDownError(f"the portal has a fault (HTTP {status}). Try again later.")
        if status == 404:
            raise PortalError(f"the portal knows no such cube: {_excerpt(body)}. Check the id in snb.")
        if 300 <= status < 400:
            raise PortalError(f"{self.url} redirects (HTTP {status}). Put the new address in [data] snb_url.")
        if status != 200:
            raise PortalError(f"the portal refuses (HTTP {status}): {_excerpt(body)}. Check snb and select.")
        if body.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            raise PortalError(
                f"{self.url} answered with a web page instead of data, as the portal does for an unknown "
                "path, and a proxy for a login. Check [data] snb_url, which normally ends in /api."
            )


def selection(select: Mapping[str, Sequence[str]]) -> str:
    return ",".join(f"{name.upper()}({','.join(codes)})" for name, codes in sorted(select.items()))


def _exempt_from_proxy(url: str) -> bool:
    """Whether the system exempts this address from its proxy. httpx misses that on Windows and macOS."""
    for name in ("proxy_bypass_registry", "proxy_bypass_macosx_sysconf"):
        if exempts := getattr(urllib.request, name, None):
            return bool(exempts(urlsplit(url).hostname or ""))
    return False


def _excerpt(body: bytes) -> str:
    text = body[:2000].decode("utf-8", "replace")
    message = re.search(r'"message"\s*:\s*"([^"]*)"', text)
    return shown(message[1] if message else text)


def read_cube(portal: Portal, source: Source, series: str, downloads: Path, needed: Month | None) -> Reading:
    """The current edition, or else the newest kept one if it reaches the month ``needed``."""
    chosen = selection(source.select)
    location = f"SNB cube {source.snb} {chosen}".strip()
    folder = downloads / f"{source.snb}-{hashlib.sha256(chosen.encode()).hexdigest()[:8]}"

    def read(path: Path) -> Reading:
        try:
            return read_series(read_bytes(path), location, source, series)
        except InputError as error:
            raise InputError(f"{error} (The download is kept as {path}.)") from None

    findings = []
    try:
        reading = read(path := _current_edition(portal, source, folder))
    except PortalError as error:
        failure, problem = type(error), f"{location}: {error}"
        if not (kept := _editions(folder)):
            raise failure(f"{problem} No earlier download is kept.") from None
        reading = read(path := kept[-1])
        end = reading.values.index[-1]
        if needed is not None and end < min(needed, source.until or needed):
            raise failure(f"{problem} The kept copy ends in {end}, before {needed}.") from None
        message = f"{problem} The copy published {reading.origin.published} is used; it ends in {end}."
        plain = "The national bank's data could not be fetched, so an earlier copy was used."
        findings.append(Finding("download", series, "warning", message, plain))
    if earlier := [edition for edition in _editions(folder) if edition < path]:
        with suppress(InputError):  # An old edition that today's settings cannot read proves nothing.
            findings += _revisions(reading, read(earlier[-1]), earlier[-1])
    return replace(reading, findings=(*reading.findings, *findings))


def frozen(reading: Reading, source: Source, newest: Month) -> Finding | None:
    """Warn of a cube that still answers but gets no new data. ``newest`` is the last month of any series."""
    origin, end = reading.origin, reading.values.index[-1]
    if source.snb is None or (source.until is not None and source.until <= end):
        return None
    if match := re.match(r"(19|20)[0-9]{2}-(0[1-9]|1[0-2])", origin.published or ""):
        newest = max(newest, pd.Period(match[0], "M"))
    successor = _SUCCESSORS.get(source.snb.lower())
    if not successor and newest <= end + _LONGEST_DELAY_MONTHS:
        return None
    message = (
        f"{origin.location} looks frozen: it was last published {origin.published}, and ends in {end}. Take "
        f"later months from {f'the cube {successor}' if successor else 'another source'}, and add "
        f'until = "{end}" here.'
    )
    plain = f"A series of the national bank ends in {end}, and seems to be discontinued."
    return Finding("cube current", origin.series, "warning", message, plain)


def _editions(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9]" * 8 + "_" + "[0-9]" * 4 + ".csv"))


def _current_edition(portal: Portal, source: Source, folder: Path) -> Path:
    edition = portal.edition(cube := str(source.snb))
    if (path := folder / f"{edition}.csv").is_file():
        return path
    body = portal.download(cube, source.select)
    # Data that lags its announcement is kept under its own date, so that the next run asks again.
    if match := re.search(rb'PublishingDate"?;"?(\d{4})-(\d\d)-(\d\d) (\d\d):(\d\d)', body[:200]):
        own = (b"%s%s%s_%s%s" % match.groups()).decode()
        path = folder / f"{own}.csv" if own[:8] < edition[:8] else path
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_whole(path, body)
    except OSError as error:
        raise StorageError(f"{folder}: {error.strerror}. Downloads are kept there; check --out.") from None
    return path


def _revisions(reading: Reading, before: Reading, kept_as: Path) -> Iterator[Finding]:
    old = before.values
    if any(finding.check == MONTH_COMPLETE for finding in before.findings):
        old = old.iloc[:-1]  # A month that was still running has not been revised.
    changed = old.notna() & old.ne(reading.values.reindex(index=old.index, columns=old.columns))
    if len(months := old.index[changed.any(axis=1)]):
        message = (
            f"{reading.origin.location}: the edition of {reading.origin.published} revises or drops "
            f"{describe_months(months, most=40)}. Results for those months may change. The edition before it "
            f"is kept as {kept_as.parent.name}/{kept_as.name} among the downloads."
        )
        plain = "The national bank has revised earlier figures, so the results of those months may change."
        yield Finding("revisions", reading.origin.series, "warning", message, plain)
