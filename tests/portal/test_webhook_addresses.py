"""The address rule, on its functions. Nothing here connects, or looks a name up."""

from ipaddress import ip_network

import pytest

from computations.errors import InputError
from geoweb.deliveries.addresses import check_url, checked_addresses, is_allowed, target_of
from geoweb.deliveries.failures import UndeliveredError

# From IANA's registries of special-purpose addresses, and the forms of IPv6 that carry an IPv4 address.
SPECIAL = (
    "0.0.0.0 10.0.0.1 100.64.0.1 127.0.0.1 127.9.9.9 169.254.1.1 172.16.0.1 172.31.255.255 192.0.0.100 192.0.2.1 "
    "192.168.1.1 198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fc00::1 fd00::1 fe80::1 fe80::1%1 fec0::1 "
    "ff0e::1 2001:db8::1 ::ffff:127.0.0.1 ::ffff:100.64.0.1 ::10.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::1 2002:a00:1:: "
    "2001::1"
)
PUBLIC = ["11.0.0.1", "172.32.0.1", "2a00::1", "::ffff:11.0.0.1", "64:ff9b::11.0.0.1"]


def test_only_public_addresses_are_allowed():
    assert [address for address in [*SPECIAL.split(), *PUBLIC] if is_allowed(address)] == PUBLIC


def test_the_operator_allows_a_network_and_no_more():
    allowed = [address for address in SPECIAL.split() if is_allowed(address, [ip_network("10.0.0.0/24")])]
    assert allowed == ["10.0.0.1"]


def test_every_address_of_a_name_counts():
    assert checked_addresses("chat.test", [], lambda host: PUBLIC) == PUBLIC
    with pytest.raises(UndeliveredError, match="not public"):
        checked_addresses("chat.test", [], lambda host: [*PUBLIC, "10.0.0.1"])


@pytest.mark.parametrize("host", ["127.0.0.1", "127.1", "2130706433", "0x7f.1", "[::1]", "LOCALHOST.", "a@10.0.0.1"])
def test_a_private_address_is_refused_however_it_is_written(host):
    with pytest.raises(InputError, match="not public"):
        check_url(f"http://{host}/hook", [])


@pytest.mark.parametrize(
    "url", ["chat.test/x", "ftp://chat.test", "http://", "http://[x", "http://a..b", "http://a:x", "http://a/\r\nb: c"]
)
def test_what_is_no_web_address_is_refused(url):
    with pytest.raises(InputError, match="Write the URL"):
        target_of(url)


def test_a_url_is_made_ready_for_a_request():
    target = target_of("https://me:a%2Fb@łódź.test/ż%20?to=a&b=1#end")
    assert (target.host, target.port, target.credentials) == ("xn--d-uga0v4h.test", 443, "me:a/b")
    assert target.path == "/%C5%BC%20?to=a&b=1"
