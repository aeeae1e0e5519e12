"""Where the aircraft and the mocap server are: the arena's keys, and the flags that override them."""

import re

from srlf_cli.arena.schema import Arena, Mocap, changed
from srlf_cli.files.errors import InputError

# These back ends take the port as a key of its own; VRPN and Vicon read it from the host name.
_PORT_KEYS = {"optitrack": "port_command", "qualisys": "port"}
_ALWAYS_METRES = ("vicon", "qualisys", "nokov")

# cflib reads an unknown data rate as 2M, and reports other slips in a URI as a failure to connect.
_URI = re.compile(
    r"radio://\w+/\d{1,3}(/(250K|1M|2M)(/[0-9A-Fa-f]{1,10})?)?/?(\?.+)?|usb://\d+|(udp|tcp)://[^/]+:\d{1,5}/?|prrt://.+"
)


def with_addresses(arena: Arena, uri: str | None = None, mocap_host: str | None = None) -> Arena:
    """The arena with --uri and --mocap-host applied. Only VRPN has tcp:// hosts, so one selects that back end."""
    if uri is not None:
        arena = changed(arena, "drone", uri=uri)
    if mocap_host is not None:
        mocap = (arena.mocap or Mocap()).model_copy(update={"hostname": mocap_host})
        if mocap_host.startswith("tcp://"):
            mocap = mocap.model_copy(update={"type": "vrpn"})
        arena = arena.model_copy(update={"mocap": mocap})
    return arena


def required_uri(arena: Arena) -> str:
    uri = arena.drone.uri
    if not uri:
        raise InputError(
            "The arena has no drone.uri, which real hardware needs. Add one such as "
            "radio://0/80/2M/E7E7E7E7E7, or pass --uri. To fly without hardware, pass --sim."
        )
    if not _URI.fullmatch(uri):
        raise InputError(
            f"{uri!r} is not a cflib URI. One looks like radio://0/80/2M/E7E7E7E7E7: dongle, channel, data rate "
            "(250K, 1M or 2M) and address. The emulator's looks like udp://127.0.0.1:19850."
        )
    return uri


def flight_uri(arena: Arena) -> str:
    uri = required_uri(arena)
    if uri.startswith("usb://"):
        raise InputError(f"{uri} is a cable, which the drone would pull on as it climbs. Fly on a radio:// URI.")
    return uri


def check_positioning(arena: Arena) -> None:
    """Raises InputError unless the arena has what its position source needs."""
    if not arena.source.on_board:
        required_mocap(arena)
    elif names := [arena.obstacle_name(index) for index, obstacle in enumerate(arena.obstacles) if obstacle.body]:
        raise InputError(
            f"{', '.join(names)} follows a `body`, and tracked obstacles need mocap: Lighthouse places only the "
            "drone. Drop `body`, or set `positioning: mocap`."
        )


def required_mocap(arena: Arena) -> Mocap:
    mocap = arena.mocap
    if mocap is None:
        raise InputError(
            "The arena has no mocap section, which real hardware needs. Add one such as "
            "`mocap: {type: vrpn, hostname: HOST, body: cf1, units: m, up: z}`, or pass --mocap-host."
        )
    if mocap.client == "builtin" and mocap.type != "vrpn":
        raise InputError("srlf's own client speaks VRPN only. Set mocap.type to vrpn, or mocap.client to auto.")
    if mocap.type in _ALWAYS_METRES and mocap.units != "m":
        raise InputError(f"The {mocap.type} back end converts to metres by itself. Set mocap.units to m.")
    if mocap.type == "vicon" and mocap.up != "z":
        raise InputError("The vicon back end always delivers z up. Set mocap.up to z.")
    return mocap


def backend_options(mocap: Mocap) -> dict[str, str]:
    """What motioncapture.connect takes."""
    host, _, port = mocap.hostname.partition(":")
    if port and mocap.type in _PORT_KEYS:
        return {**mocap.options, "hostname": host, _PORT_KEYS[mocap.type]: port}
    return {**mocap.options, "hostname": mocap.hostname}
