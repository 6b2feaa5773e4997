"""A loopback stand-in for the SNB's portal, with synthetic cubes."""

import json
import re
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd


def synthetic_cubes():
    """{cube: {(D0, D1): values by month}}, each ending when the real one would on 2025-07-25."""
    rng = np.random.default_rng(0)
    months = pd.period_range("2019-01", "2025-06", freq="M")
    level = rng.normal(0, 0.08, len(months)).cumsum()

    def series(values):
        return pd.Series(values, months).round(3)

    curve = {
        (currency, f"{years}J"): series(base + years / 10 + level + rng.normal(0, 0.02, len(months)))
        for currency, base in (("CHF", 1), ("EUR", 3))
        for years in range(1, 11)
    }
    volume = 300_000 * (1 + rng.normal(0, 0.005, len(months))).cumprod()
    return {
        "rendeiduebm": curve,
        "snbmonagg": {("B", "S1"): series(volume), ("B", "S0"): series(2 * volume)},
        "zikrepro": {("M", "S1"): series(0.07 + level / 100)[:-1], ("M", "MV"): series(2.7 + level)[:-1]},
    }


class PortalServer(ThreadingHTTPServer):
    """``script`` holds replies to give before the true ones: (status, body, headers), or None for silence."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/api"
        self.cubes = synthetic_cubes()
        self.edition = "20250725_0900"
        self.data_edition = None
        self.script = []
        self.requests = []
        self.closing = Event()

    def answer(self, target):
        self.requests.append(target)
        if self.script:
            return self.script.pop(0)
        url = urlsplit(target)
        match = re.fullmatch(r"/api/cube/(\w+)/(lastUpdate|data/csv/en)", url.path)
        if not match:
            return 200, "<!DOCTYPE html><html>SNB data portal</html>", {}
        if match[1] not in self.cubes:
            return 404, json.dumps({"message": f"Table {match[1]} not found"}), {}
        if match[2] == "lastUpdate":
            return 200, json.dumps({"editionDate": self.edition, "publicSinceDate": self.edition}), {}
        return 200, self._csv(match[1], parse_qs(url.query)), {}

    def _csv(self, cube, query):
        chosen = dict(re.findall(r"D(\d)\((.*?)\)", query.get("dimSel", [""])[0]))
        published = pd.to_datetime(self.data_edition or self.edition, format="%Y%m%d_%H%M")
        lines = [f'\ufeff"CubeId";"{cube}"', f'"PublishingDate";"{published:%Y-%m-%d %H:%M}"', ""]
        lines.append('"Date";"D0";"D1";"Value"')
        for codes, values in self.cubes[cube].items():
            if all(codes[int(dimension)] in wanted.split(",") for dimension, wanted in chosen.items()):
                for month, value in (values if "fromDate" in query else values[-15:]).items():
                    lines.append(
                        f'"{month}";"{codes[0]}";"{codes[1]}";' + ("" if pd.isna(value) else f'"{value}"')
                    )
        return "\r\n".join([*lines, ""])


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        reply = self.server.answer(self.path)
        if reply is None:
            self.server.closing.wait()
            return
        status, body, headers = reply
        self.send_response(status)
        for name, value in {"Content-Length": len(body.encode()), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
