import pytest

from srlf_cli.arena.schema import Arena, Mocap
from srlf_cli.files.errors import InputError
from srlf_cli.hardware.addresses import backend_options, required_mocap, required_uri, with_addresses

BARE = Arena.model_validate({"bounds": {"min": [-1, -1, 0], "max": [1, 1, 2]}})


def with_mocap(**keys):
    return BARE.model_copy(update={"mocap": Mocap(**keys)})


@pytest.mark.parametrize(("require", "flag"), [(required_uri, "--uri"), (required_mocap, "--mocap-host")])
def test_a_missing_address_names_the_flag_that_supplies_it(require, flag):
    with pytest.raises(InputError, match=flag):
        require(BARE)


def test_a_tcp_host_selects_vrpn_and_keeps_the_other_keys():
    mocap = with_addresses(with_mocap(type="vicon", body="bee"), None, "tcp://127.0.0.1:1").mocap
    assert (mocap.type, mocap.body) == ("vrpn", "bee")


@pytest.mark.parametrize("keys", [{"type": "qualisys", "units": "mm"}, {"type": "vicon", "up": "y"}])
def test_a_conversion_that_the_library_has_already_made_is_refused(keys):
    with pytest.raises(InputError, match=r"Set mocap\."):
        required_mocap(with_mocap(**keys))


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("vrpn", {"hostname": "127.0.0.1:5"}),
        ("optitrack", {"hostname": "127.0.0.1", "port_command": "5"}),
        ("qualisys", {"hostname": "127.0.0.1", "port": "5"}),
    ],
)
def test_a_port_goes_where_each_back_end_looks_for_it(kind, options):
    assert backend_options(Mocap(type=kind, hostname="127.0.0.1:5")) == options


@pytest.mark.parametrize(
    "uri", ["cf1", "radio://0/eighty/2M", "radio://0/80/2m", "udp://127.0.0.1", "udp://127.0.0.1:x"]
)
def test_a_malformed_uri_is_bad_input(uri):
    with pytest.raises(InputError, match="not a cflib URI"):
        required_uri(with_addresses(BARE, uri))


@pytest.mark.parametrize("uri", ["radio://0/80", "radio://5A1F00C3D2/80/250K/E7E7E7E701?rate_limit=500", "usb://0"])
def test_cflibs_forms_of_uri_are_accepted(uri):
    assert required_uri(with_addresses(BARE, uri)) == uri
