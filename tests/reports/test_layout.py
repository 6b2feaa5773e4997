"""Crowded pages in a real browser: nothing may leave the page, and no label may cover another."""

import base64
import re
import shutil

import pytest

import nma
from nma.reports import backtest_report, history_page, month_report
from tests.accounts import published_month, small_account
from tests.reports.reading import Page, backtest_of, month_of, record_of

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM, reason="no chromium on the PATH to lay the pages out"),
]

A4_TEXT_WIDTH = 695
LONG = "a scenario or a mix with a really rather long name, number"
FOURTEEN = "3M 6M 9M 1Y 18M 2Y 3Y 4Y 5Y 6Y 7Y 8Y 9Y 10Y"
CROWDED = "\n".join(
    [
        f'[account]\nname = "{"W" * 100}"\nunit = "Swiss francs, at the month-end rate"',
        "start_volume = 3.1e11",
        '[model]\nkey_rates = ["3M", "1Y", "5Y", "10Y"]\nrate_vertices = 7',
        "[decision.scenarios]",
        *(
            f'"{LONG} {n}" = [{n % 3 - 1}, {n % 5 / 4 - 0.5}, {n / 12 - 1}, {1 - n % 7 / 3}]'
            for n in range(24)
        ),
        "[benchmarks]",
        *(f'"{LONG} {n}" = {{ 1Y = 0.25, 2Y = 0.25, {n + 3}Y = 0.5 }}' for n in range(7)),
    ]
)
SPILLING = """() => [...document.querySelectorAll("html, main *")]
    .filter(e => e.clientWidth && e.scrollWidth > e.clientWidth + 1).map(e => e.textContent.slice(0, 80))"""
CUT_OFF = SPILLING.replace("e.clientWidth &&", 'getComputedStyle(e).overflowX != "auto" && e.clientWidth &&')
# In points, of the sentences and the figures, after any zoom.
SMALLEST_TEXT = """() => Math.min(...[...document.querySelectorAll("#brief :is(p, li, td.number)")]
    .map(e => parseFloat(getComputedStyle(e).fontSize) * e.currentCSSZoom * 0.75))"""
COLLIDING = """() => {
    const box = e => e.getBoundingClientRect(), svg = box(document.querySelector("svg"));
    const labels = [...document.querySelectorAll("text")];
    const meet = (a, b) =>
        a.left + 1 < b.right && b.left + 1 < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
    const leaves = a =>
        Math.max(svg.left - a.left, a.right - svg.right, svg.top - a.top, a.bottom - svg.bottom) > 1;
    return labels.filter(a => leaves(box(a)) || labels.some(b => a !== b && meet(box(a), box(b))))
        .map(e => e.textContent);
}"""


@pytest.fixture
def tab():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        yield browser.new_page()
        browser.close()


def test_crowded_pages_fit_the_screen_and_the_paper(tmp_path, tab):
    month = month_of(tmp_path, CROWDED)
    assert month["policies"]["policy"].nunique() > 12
    backtest = backtest_of(tmp_path, CROWDED, last="2025-02")
    pages = {
        "month": month_report(month, month_of(tmp_path, CROWDED, "2025-05")).html,
        "backtest": backtest_report(backtest).html,
        "history": history_page([record_of(month)]),
    }
    for name, html in pages.items():
        (tmp_path / f"{name}.html").write_text(html, "utf-8")
    for name, html in pages.items():
        tab.set_content(html)
        for media, width in (("screen", 1280), ("print", A4_TEXT_WIDTH)):
            tab.emulate_media(media=media)
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate(SPILLING) == [], (name, media)
        tab.emulate_media(media="screen")
        tab.set_viewport_size({"width": 375, "height": 800})
        assert tab.evaluate(CUT_OFF) == [], (name, "phone")
        tab.set_viewport_size({"width": 1280, "height": 800})
        tab.goto("about:blank")
        for url in Page(html).addresses:
            if url.startswith("data:"):
                tab.set_content(base64.b64decode(url.partition(",")[2]).decode())
                assert tab.evaluate(COLLIDING) == [], name


@pytest.mark.parametrize(
    ("maturities", "limits"), [("3M 6M 1Y 2Y 3Y 4Y 5Y 7Y 10Y", 80), (FOURTEEN, 50)], ids=["nine", "fourteen"]
)
def test_a_full_first_page_has_250_words_and_prints_on_one_sheet_at_full_size(
    tmp_path, tab, maturities, limits
):
    toml = f"""
        [account]
        name = "Savings and salary accounts of private clients in the northern and eastern regions"
        start_volume = 30000
        [trading]
        maturities = {maturities.split()}
        limits = {limits}
        [decision]
        rule = "blend"
        [risk]
        target_margin = 3
        currency = "EUR"
        tier1 = 2500
        max_net_loss = 1500
        [scenarios]
        "{LONG}" = {{ rates_bp = 200, volume = "-10%" }}
        [benchmarks]
        "{LONG}" = {{ "2Y" = 0.5, "5Y" = 0.5 }}
    """
    month = month_of(tmp_path, toml)
    warnings = month["validation"].query("severity == 'warning'")["plain"]
    assert len(warnings) >= 5
    tab.set_content(month_report(month, month).html)
    tab.emulate_media(media="print")
    assert all(sentence in tab.inner_text("#brief") for sentence in warnings)
    assert tab.evaluate(SMALLEST_TEXT) >= 9

    tab.evaluate("document.querySelectorAll('#validators, #validators ~ *').forEach(e => e.remove())")
    assert sheets(tab) <= 1 + 5
    tab.evaluate("document.querySelectorAll('main > :not(#brief)').forEach(e => e.remove())")
    assert tab.is_visible(".signatures")
    # An approved copy has a stamp on top, and other fonts need a little more room.
    tab.evaluate("document.querySelector('#brief').style.paddingTop = '10mm'")
    assert sheets(tab) == 1
    tab.evaluate("document.querySelectorAll('table').forEach(e => e.remove())")
    assert len(tab.inner_text("main").split()) <= 250


def test_a_proposal_beside_executed_trades_keeps_the_committee_to_five_more_sheets(tmp_path, tab):
    deals = [
        f"2025-0{month}-15,{year}-0{month}-15,170,3" for month in (5, 6) for year in (2027, 2028, 2030, 2035)
    ]
    (tmp_path / "done.csv").write_text("\n".join(["traded,matures,amount,rate", *deals]))
    toml = '[account]\nstart = "2025-05"\nexecuted = "done.csv"\n[benchmarks]\nhouse = { 2Y = 0.5, 5Y = 0.5 }'
    config = small_account(tmp_path, toml)
    may, _ = (published_month(config, month) for month in ("2025-05", "2025-06"))
    trial = nma.plan(config, "2025-06", out=tmp_path / "out", propose={"5Y": 300})
    tab.set_content(month_report(trial, may).html)
    assert {"Your proposal's own figures", "Advised against executed"} <= set(
        tab.locator("h2").all_inner_texts()
    )
    tab.evaluate("document.querySelectorAll('#validators, #validators ~ *').forEach(e => e.remove())")
    assert sheets(tab) <= 1 + 5
    tab.evaluate("document.querySelectorAll('#brief ~ *').forEach(e => e.remove())")
    assert sheets(tab) == 1


def sheets(tab):
    return len(re.findall(rb"/Type /Page\b", tab.pdf(prefer_css_page_size=True)))
