"""The tests cannot reach the network."""

import sys

import pytest


def test_the_network_guard_stops_other_hosts(blocked_hosts):
    with pytest.raises(OSError, match="may not reach"):
        sys.audit("socket.connect", None, ("host.invalid", 443))  # the event alone; no socket is involved
    assert blocked_hosts.read_text() == "host.invalid\n"
    blocked_hosts.unlink()
