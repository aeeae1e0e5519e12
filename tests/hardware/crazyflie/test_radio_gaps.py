"""What a gap in the radio leaves behind, through cflib's own radio driver."""

import struct
import time

import pytest

from srlf_cli.flight.backend import Pose
from srlf_cli.hardware.crazyflie import link
from srlf_cli.hardware.crazyflie.aircraft import Aircraft
from srlf_cli.hardware.waits import now
from tests.support.lab import Lab, wait_until
from tests.support.lab_dongle import URI, Dongle

pytestmark = pytest.mark.realtime


@pytest.mark.parametrize("guarded", [True, False], ids=["srlf", "cflib alone"])
def test_no_old_pose_arrives_after_a_dropout(monkeypatch, guarded):
    if not guarded:
        monkeypatch.setattr(link, "guard_against_dropouts", lambda driver: None)
    with Lab() as lab:
        dongle = Dongle(lab, monkeypatch)
        with Aircraft(URI) as aircraft:
            aircraft.link.stop_pinging()
            began = now()
            while (seconds := now() - began) < 0.9:
                dongle.in_range = not 0.2 < seconds < 0.6
                aircraft.uplink.send_pose(Pose(now(), (seconds, 0.0, 0.0), (0, 0, 0, 1)), with_attitude=False)
                time.sleep(0.01)
    poses = [(at - began, struct.unpack("<x3f", data)[0]) for at, data in dongle.delivered if data[0] >> 4 == 6]
    assert any(at - captured > 0.2 for at, captured in poses) != guarded
    assert sum(at > 0.6 for at, _ in poses) > 5


def test_telemetry_comes_back_after_the_firmware_has_deleted_its_reports():
    with Lab() as lab, Aircraft(lab.emulator.uri) as aircraft:
        lab.inject("radio_outage")
        wait_until(lambda: not lab.crazyflie._logs.reports_on("pm.vbat"), 3)
        lab.run_for(0.5)
        lab.inject()
        ended = now()
        wait_until(lambda: aircraft.telemetry.time > ended, 2)
        wait_until(lambda: aircraft.reports.inertial.time > ended, 2)
        assert len(aircraft.link.cf.log.log_blocks) == 2
