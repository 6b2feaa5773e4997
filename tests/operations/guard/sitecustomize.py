"""Loaded by each Python process that these tests start: record its connections, allow only loopback."""

import os
import sys

LOOPBACK = (None, "127.0.0.1", "::1", "localhost")


def _audit(event, args):
    if event in ("socket.connect", "socket.sendto", "socket.bind"):
        if not isinstance(args[1], tuple):
            return
        host = args[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = args[0]
    else:
        return
    host = host.decode() if isinstance(host, bytes) else host
    verdict = "loopback" if host in LOOPBACK else "outside"
    with open(os.environ["CONNECTIONS"], "a") as log:  # noqa: PTH123
        log.write(f"{verdict} {event} {host} {' '.join(sys.orig_argv[1:5])!r}\n")
    if verdict == "outside":
        raise PermissionError(f"{host} is beyond loopback")


sys.addaudithook(_audit)
