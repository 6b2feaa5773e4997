"""Whom an HTTPS connection trusts. A bank's proxy signs with a certificate that only the system knows."""

import os
import ssl

import certifi
import truststore

from nma.errors import InputError


def trusted_certificates() -> ssl.SSLContext:
    """Return the certificates to trust: the system's, and those in SSL_CERT_FILE or else in certifi."""
    check_certificate_file()
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(
        os.environ.get("SSL_CERT_FILE") or certifi.where(), os.environ.get("SSL_CERT_DIR") or None
    )
    return context


def check_certificate_file() -> None:
    """Refuse an unusable SSL_CERT_FILE. Every HTTP client reads it, even one that needs no certificate."""
    if not (path := os.environ.get("SSL_CERT_FILE")):
        return
    try:
        ssl.create_default_context(cafile=path)
    except OSError as error:
        cause = "It holds no certificate in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(
            f"The environment variable SSL_CERT_FILE names {path}. {cause}. Correct the variable, or remove "
            "it to use the system's certificates."
        ) from None


def certificate_failure(error: BaseException | None) -> str | None:
    """Why a certificate was refused, if that is what lies behind an error."""
    while error is not None:
        if isinstance(error, ssl.SSLCertVerificationError):
            return str(getattr(error, "verify_message", error)).rstrip(".")
        error = error.__cause__ or error.__context__
    return None
