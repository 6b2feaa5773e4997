"""The portal behind a certificate of the bank's own, as a proxy that inspects TLS presents it."""

import ssl
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

from nma_prefect.server import prefect_api

import pytest
import trustme
import truststore

from nma.data.portal import Portal, PortalDownError, PortalError
from nma.errors import InputError
from tests.data.portal_server import PortalServer


@pytest.fixture
def authority(tmp_path, monkeypatch):
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("no_proxy", "*")
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "bank.pem")
    return authority


@pytest.fixture
def portal(authority):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    with PortalServer() as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        thread = Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield Portal(server.url.replace("http:", "https:"))
        server.shutdown()
        thread.join()


def test_an_untrusted_certificate_is_no_outage_to_wait_for(portal):
    with pytest.raises(PortalError, match=r"certificate of .* is not trusted .* SSL_CERT_FILE") as raised:
        portal.edition("snbmonagg")
    assert not isinstance(raised.value, PortalDownError)


def test_a_certificate_in_the_system_s_store_is_trusted(portal, tmp_path, monkeypatch):
    if not hasattr(truststore, "_openssl"):
        pytest.skip("Only on Linux is the system's store a file that a test can stand in for.")
    monkeypatch.setattr("ssl.get_default_verify_paths", lambda: ssl.DefaultVerifyPaths(*[None] * 6))
    monkeypatch.setattr("truststore._openssl._CA_FILE_CANDIDATES", [str(tmp_path / "bank.pem")])
    assert portal.edition("snbmonagg") == "20250725_0900"


def test_a_certificate_in_ssl_cert_file_is_trusted(portal, tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "bank.pem"))
    assert portal.edition("snbmonagg") == "20250725_0900"


@pytest.mark.parametrize(("name", "cause"), [("none.pem", "No such file"), ("text.pem", "no certificate")])
def test_a_wrong_ssl_cert_file_is_named(portal, tmp_path, monkeypatch, name, cause):
    (tmp_path / "text.pem").write_text("Dear colleague")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / name))
    message = f"SSL_CERT_FILE names .*{name}.*{cause}"
    with pytest.raises(PortalError, match=message):
        portal.edition("snbmonagg")
    with pytest.raises(InputError, match=message), prefect_api(tmp_path):
        pass


@pytest.mark.parametrize(("status", "is_outage"), [(403, False), (407, False), (502, True)])
def test_a_proxy_s_refusal_is_no_outage_but_its_failure_is(portal, monkeypatch, status, is_outage):
    class Refusal(BaseHTTPRequestHandler):
        def do_CONNECT(self):
            self.send_error(status)

    with HTTPServer(("127.0.0.1", 0), Refusal) as proxy:
        Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("no_proxy", "")
        monkeypatch.setenv("https_proxy", f"http://127.0.0.1:{proxy.server_port}")
        monkeypatch.setattr("time.sleep", lambda seconds: None)
        with pytest.raises(PortalError, match=str(status)) as raised:
            portal.edition("snbmonagg")
        proxy.shutdown()
    assert isinstance(raised.value, PortalDownError) == is_outage
