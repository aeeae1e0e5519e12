import socket

import pytest

from srlf_cli.flight.errors import FlightError
from srlf_cli.sim.emulator import sockets


def test_a_free_tcp_port_whose_udp_twin_is_taken_is_passed_over(monkeypatch):
    bind, squatters = sockets.bind, []

    def bind_and_squat(kind, port):
        bound = bind(kind, port)
        if kind == socket.SOCK_STREAM and not squatters:
            squatters.append(bind(socket.SOCK_DGRAM, sockets.port_of(bound)))
        return bound

    monkeypatch.setattr(sockets, "bind", bind_and_squat)
    stream, datagram = sockets.bind_both(0)
    with stream, datagram, squatters[0] as squatter:
        assert sockets.port_of(stream) == sockets.port_of(datagram) != sockets.port_of(squatter)
        with pytest.raises(FlightError, match="Cannot listen"):
            sockets.bind_both(sockets.port_of(squatter))
