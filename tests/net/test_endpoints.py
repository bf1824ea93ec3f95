"""Only an endpoint that other machines can reach needs keys."""

import pytest

from mac import BadInput
from mac.net.endpoints import checked_endpoint, is_open_to_other_machines


@pytest.mark.parametrize(
    "host",
    ["lo", "lo0", "LocalHost", "localhost.", "127.1", "127.0.0.9", "[::1]", "[::ffff:7f00:1]"],
)
def test_loopback_is_known_by_any_name(host):
    assert not is_open_to_other_machines(checked_endpoint(f"tcp://{host}:5555"))


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "0", "[::]", "192.0.2.1"])
def test_other_addresses_are_open(host):
    assert is_open_to_other_machines(checked_endpoint(f"tcp://{host}:5555"))


def test_a_name_that_cannot_be_bound_is_not_called_open():
    with pytest.raises(BadInput, match="neither an IP address nor a network interface"):
        is_open_to_other_machines("tcp://no-such-name:5555")
