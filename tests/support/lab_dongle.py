"""A stand-in for the Crazyradio under cflib's own radio driver. It hands each packet to the emulator's socket."""

import socket
import time
from collections import deque
from types import SimpleNamespace
from urllib.parse import urlparse

from cflib.crtp.radiodriver import RadioManager

URI = "radio://0/80/2M/E7E7E7E7E7"

_ENABLE_SAFELINK = (0xFF, 0x05, 0x01)
_NOTHING_TO_SAY = b"\xf3\x01\x30"  # the signal strength; a real acknowledgement is never empty


class Dongle:
    version = 0.5

    def __init__(self, lab, monkeypatch):
        self.in_range = True
        self.delivered = deque(maxlen=1000)  # each packet that was not empty, and when
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.connect(("127.0.0.1", urlparse(lab.emulator.uri).port))
        self._socket.setblocking(False)
        monkeypatch.setattr(RadioManager, "open", lambda device: self)

    def __getattr__(self, name):
        """Channel, rate and address mean nothing here."""
        return lambda *arguments: None

    def close(self):
        self._socket.close()

    def send_packet(self, packet):
        time.sleep(0.001)
        if not self.in_range:
            return SimpleNamespace(ack=False, data=(), retry=3)
        if tuple(packet) == _ENABLE_SAFELINK:
            return SimpleNamespace(ack=True, data=_ENABLE_SAFELINK, retry=0)
        if len(packet) > 1:
            self.delivered.append((time.perf_counter(), bytes(packet)))
            self._socket.send(bytes(packet))
        try:
            return SimpleNamespace(ack=True, data=self._socket.recv(64), retry=0)
        except BlockingIOError:
            return SimpleNamespace(ack=True, data=_NOTHING_TO_SAY, retry=0)
