from types import SimpleNamespace

import pytest

from srlf_cli.hardware.crazyflie import dropouts

EMPTY = (0xFF,)


def pose(number):
    return (0x6C, number)


@pytest.mark.parametrize("polls", [0, 1, 5])
@pytest.mark.parametrize("stalls_in_dongle", [False, True])
def test_the_poses_that_waited_are_blanked_however_late_the_blocked_one_comes(monkeypatch, polls, stalls_in_dongle):
    clock, sent = [0.0], []

    def send_packet(packet):
        sent.append(tuple(packet))
        clock[0] += 0.4 if stalls_in_dongle and packet == pose(1) else 0.001
        return SimpleNamespace(ack=True)

    monkeypatch.setattr(dropouts, "now", lambda: clock[0])
    radio = dropouts.FreshPosesOnly(SimpleNamespace(send_packet=send_packet))
    radio.send_packet(pose(0))
    clock[0] += 0.0 if stalls_in_dongle else 0.4
    for packet in (pose(1), pose(2), *[EMPTY] * polls, pose(3), pose(4)):
        radio.send_packet(packet)
    assert [packet[1] for packet in sent if len(packet) > 1] == ([0, 1, 4] if stalls_in_dongle else [0, 4])
