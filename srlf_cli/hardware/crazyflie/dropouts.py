"""Keeping the poses that waited out a radio dropout from reaching the aircraft, which would take them for fresh.

cflib retries one packet, queues a second and blocks on a third, and offers no way to take any back. So this stands
between its radio thread and the dongle.
"""

from array import array
from typing import Any

from cflib.crtp.crtpstack import CRTPPort
from cflib.crtp.radiodriver import RadioDriver

from srlf_cli.hardware.waits import now

_DROPOUT = 0.03  # s without an acknowledgement; cflib polls flat out, since the aircraft always answers
_HELD_BY_CFLIB = 3  # packets
_NULL_HEADER, _SEQUENCE_BITS = 0xF3, 0x0C
_POSITION_CHANNEL, _FULL_POSE = 0, 8


class FreshPosesOnly:
    """A dongle on which an old pose becomes an empty packet. Every other packet goes through as it is."""

    def __init__(self, radio: Any) -> None:
        self._radio = radio
        self._acknowledged = now()
        self._suspect = 0  # packets still to come that may have waited

    def __getattr__(self, name: str) -> Any:
        return getattr(self._radio, name)

    def send_packet(self, packet: Any) -> Any:
        # cflib polls with empty packets while the blocked sender wakes up, so those do not count as held ones.
        is_held = len(packet) > 1
        self._notice_silence()
        if self._suspect and _is_pose(packet):
            packet = array("B", [_NULL_HEADER | packet[0] & _SEQUENCE_BITS])
        answer = self._radio.send_packet(packet)
        if answer is not None and answer.ack:
            self._notice_silence()  # the dongle itself may have stalled
            self._acknowledged, self._suspect = now(), max(self._suspect - is_held, 0)
        return answer

    def _notice_silence(self) -> None:
        if now() - self._acknowledged > _DROPOUT:
            self._suspect = _HELD_BY_CFLIB


def guard_against_dropouts(driver: object) -> None:
    """Only a radio holds packets back."""
    if isinstance(driver, RadioDriver):
        driver._thread._radio = FreshPosesOnly(driver._thread._radio)


def _is_pose(packet: Any) -> bool:
    if len(packet) < 2 or packet[0] >> 4 != CRTPPort.LOCALIZATION:
        return False
    return bool(packet[0] & 3 == _POSITION_CHANNEL or packet[1] == _FULL_POSE)
