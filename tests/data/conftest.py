from threading import Thread

import pytest

from nma.data import read_trades
from nma.data.reading.series import read_series
from nma.settings.data import Source, TradesSource
from tests.data.portal_server import PortalServer


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


@pytest.fixture
def reading():
    def reading(content, series="curve", **settings):
        return read_series(as_bytes(content), "input", Source(file="input", **settings), series)

    return reading


@pytest.fixture
def curve(reading):
    """The quotes as {month: {tenor in months: rate}}."""

    def curve(content, **settings):
        values = reading(content, **settings).values
        return {str(month): row.dropna().to_dict() for month, row in values.iterrows()}

    return curve


@pytest.fixture
def single(reading):
    """A volume or a client rate as {month: value}."""

    def single(content, series="volume", **settings):
        return {str(month): x for month, x in reading(content, series, **settings).values.iloc[:, 0].items()}

    return single


@pytest.fixture
def trades(tmp_path):
    """The trades as (traded, matures, amount, rate)."""

    def trades(content, **settings):
        path = tmp_path / "book"
        path.write_bytes(as_bytes(content))
        frame, _, _ = read_trades(TradesSource(file=path, **settings))
        frame = frame[["traded", "matures", "amount", "rate"]]
        assert list(frame.dtypes.astype(str)) == ["period[M]", "period[M]", "float64", "float64"]
        return [(str(a), str(b), c, d) for a, b, c, d in frame.itertuples(index=False)]

    return trades


@pytest.fixture
def portal(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr("nma.data.portal.PAUSES_SECONDS", (0.0, 0.0))
    with PortalServer() as server:
        thread = Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.closing.set()
        server.shutdown()
        thread.join()
