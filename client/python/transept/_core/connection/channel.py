"""From a server's address to a Flight client for it."""

import os
from pathlib import Path

from pyarrow import flight

from transept._core.errors import TranseptError, flight_errors, invalid

_SCHEMES = {"grpc": "grpc", "grpc+tcp": "grpc", "grpcs": "grpc+tls", "grpc+tls": "grpc+tls"}

# The pings find a peer that vanished without closing the socket. gRPC's own back-off grows to two minutes.
_RECONNECTION = [
    ("grpc.keepalive_time_ms", 60_000),
    ("grpc.keepalive_timeout_ms", 60_000),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
]

FilePath = str | os.PathLike[str]


def _trusted(tls_ca: FilePath | None) -> bytes | None:
    if not tls_ca:
        return None
    try:
        pem = Path(tls_ca).read_bytes()
    except OSError as caught:
        raise invalid(f"Cannot read certificates from {os.fspath(tls_ca)!r}. Name a PEM file. ({caught})") from None
    if b"-----BEGIN CERTIFICATE-----" not in pem:
        raise invalid(f"There is no certificate in {os.fspath(tls_ca)!r}. Name a PEM file.")
    return pem


def open_channel(url: str, tls_ca: FilePath | None, *, is_embedded: bool) -> flight.FlightClient:
    scheme, _, address = url.partition("://")
    if scheme not in _SCHEMES or not address:
        raise invalid(f"{url!r} is not a server's address. Give one such as grpc://localhost:10000.")
    has_tls = _SCHEMES[scheme] == "grpc+tls"
    if tls_ca is not None and not has_tls:
        raise invalid(f"tls_ca is for TLS. Write the address as grpc+tls://{address}.")
    roots = _trusted(tls_ca or os.environ.get("TRANSEPT_TLS_CA")) if has_tls else None
    settings = [("grpc.enable_http_proxy", 0)] if is_embedded else _RECONNECTION
    with flight_errors(url):
        return flight.connect(f"{_SCHEMES[scheme]}://{address}", tls_root_certs=roots, generic_options=settings)


def is_unknown_session(failure: TranseptError) -> bool:
    """The server's refusal of a call whose session has ended. Its first words are part of the protocol."""
    return failure.code == "FAILED_PRECONDITION" and failure.message.startswith("The session has ended:")


def was_never_sent(failure: TranseptError) -> bool:
    """gRPC says only in words that it had no connection to send the call on."""
    reasons = ("failed to connect to all addresses", "DNS resolution failed", "errors resolving")
    return failure.code == "UNAVAILABLE" and any(reason in failure.message for reason in reasons)
