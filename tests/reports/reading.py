"""Read reports back with other parsers, and make the results that they come from."""

import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

from markdown_it import MarkdownIt

from nma.backtest import compare
from nma.basics.months import months_between, parse_month
from nma.pipeline import backtest_months
from nma.record import MonthRecord
from nma.settings import load_settings, varied
from nma.solver import thread_pool
from nma.topics import month_results
from tests.accounts import small_account, solved_month

SOLVER_WORDS = re.compile(
    r"\b(bounds?|trees?|regrets?|node-months?|penalty|polic(y|ies)|carry|at worst|P\d+|scenario\W+\d+)\b"
    r"|\[[a-z]+\]|\b[a-z]+_[a-z]+\b|\w\.(toml|csv|xlsx|html|json)\b|-0\.0+\b",
    re.IGNORECASE,
)


class Page(HTMLParser):
    """The ``text`` that a reader sees, the ``tags``, the ``addresses`` and the cells of the ``rows``."""

    def __init__(self, html):
        super().__init__()
        self.pieces, self.tags, self.addresses, self.rows, self.in_cell = [], [], [], [], False
        self.feed(html)
        self.text = " ".join("".join(self.pieces).split())

    @classmethod
    def of_markdown(cls, markdown):
        parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
        parser.validateLink = lambda address: True
        return cls(parser.render(markdown))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
            self.pieces.append(" ")
            self.in_cell = True

    def handle_endtag(self, tag):
        self.in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.pieces.append(data)
        if self.in_cell:
            self.rows[-1][-1] += data


def first_pages(report):
    """The report's and the UI's."""
    html = report.html.partition('<section id="brief"')[2].partition(">")[2].partition("</section>")[0]
    return Page(html), Page.of_markdown(report.artifacts[0].data)


def chart_texts(url):
    svg = ElementTree.fromstring(base64.b64decode(url.removeprefix("data:image/svg+xml;base64,")))
    return ["".join(text.itertext()) for text in svg.iter("{http://www.w3.org/2000/svg}text")]


def artifacts_of(report):
    return {artifact.key: artifact for artifact in report.artifacts}


def month_of(folder, toml="", month="2025-06"):
    return month_results(solved_month(small_account(folder, toml), month))


def record_of(results):
    return MonthRecord(parse_month(results.manifest["month"]), results, [], [])


def backtest_of(folder, toml="", first="2025-01", last="2025-04", vary=None):
    settings, months = load_settings(small_account(folder, toml)), months_between(first, last)
    with thread_pool() as pool:
        runs, calibration = backtest_months(
            settings, varied(settings, vary or {}), months, folder / "unused", pool
        )
    return compare(runs[0], runs[1:], calibration=calibration)
