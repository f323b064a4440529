"""Stops any connection or name look-up beyond this machine, in the tests and in every process that they start.

Clients swallow errors, so each attempt is also written to a file that fails the test.
"""

import os
import sys
from pathlib import Path

LOCAL = {"127.0.0.1", "::1", "localhost", "", None}


def refuse_remote(event, arguments):
    if event in ("socket.connect", "socket.sendto"):
        host = arguments[1][0] if isinstance(arguments[1], tuple) else None
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host not in LOCAL:
        if log := os.environ.get("BLOCKED_HOSTS_LOG"):
            with Path(log).open("a") as file:
                file.write(f"{host}\n")
        raise OSError(f"tests may not reach {host}")


sys.addaudithook(refuse_remote)
