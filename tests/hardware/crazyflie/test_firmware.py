import pytest

from srlf_cli.hardware.crazyflie.firmware import Firmware
from srlf_cli.hardware.preflight.aircraft_checks import check_battery, check_build, check_firmware, check_link
from srlf_cli.specs.airframes import AIRFRAMES, BRUSHED


@pytest.mark.parametrize(
    ("protocol", "release", "fuses"),
    [
        (8, "2024.10", False),
        (10, "2025.09", False),
        (10, "2025.09.1", True),
        (10, "2025.12 +3", True),
        (10, "NA", False),
        (12, "NA", True),
    ],
)
def test_attitude_is_forwarded_only_to_firmware_that_fuses_it_well(protocol, release, fuses):
    assert Firmware(protocol, release).fuses_attitude is fuses


@pytest.mark.parametrize(
    ("protocol", "release", "command"),
    [(9, "2025.02", 44111), (10, "2025.12", 47146), (10, "2025.12.1", 44199), (12, "2026.08", 44199)],
)
def test_hover_thrust_for_33_grams_follows_each_releases_thrust_scale(protocol, release, command):
    assert Firmware(protocol, release).thrust_scale(BRUSHED).to_firmware(BRUSHED.hover_command(0.033)) == pytest.approx(
        command, abs=1
    )


@pytest.mark.parametrize(
    ("firmware", "verdict"),
    [
        (Firmware(6, "2023.02", "Crazyflie 2.1"), "fail"),
        (Firmware(7, "2023.11", "Crazyflie 2.1"), "warn"),
        (Firmware(12, "", ""), "warn"),
        (Firmware(12, "2026.08", "Crazyflie Bolt"), "fail"),
        (Firmware(12, "2026.08", "Crazyflie 2.0"), "ok"),
    ],
)
def test_firmware_verdicts(firmware, verdict):
    assert check_firmware(firmware).verdict == verdict


@pytest.mark.parametrize(
    ("airframe", "firmware", "words"),
    [
        ("brushed", Firmware(12, "2026.08", "Crazyflie 2.1 Brushless"), "Set drone.airframe to brushless"),
        ("brushless", Firmware(12, "2026.08", "Crazyflie 2.1"), "Set drone.airframe to brushed or thrust_kit"),
        ("brushless", Firmware(10, "2025.09.1", "Crazyflie 2.1 Brushless"), "brushless needs 2025.12 or later"),
        ("brushless", Firmware(9, "custom", "Crazyflie 2.1 Brushless"), "brushless needs 2025.12 or later"),
        ("thrust_kit", Firmware(9, "2025.02", "Crazyflie 2.1"), "thrust_kit needs 2025.09 or later"),
    ],
)
def test_another_type_or_too_old_a_release_is_refused_with_the_key_to_change(airframe, firmware, words):
    check = check_firmware(firmware, AIRFRAMES[airframe])
    assert (check.failed, words in check.detail) == (True, True)


def test_a_build_for_the_kit_is_pointed_out():
    assert "thrust_kit" in next(check_build(0.0325, BRUSHED)).detail
    assert not list(check_build(0.029, BRUSHED))


def test_battery_verdicts_at_rest():
    assert [check_battery(volts).verdict for volts in (4.0, 3.8, 3.6, float("nan"))] == ["ok", "warn", "fail", "fail"]


def test_a_slow_link_warns():
    assert [check_link("usb://0", seconds).verdict for seconds in (0.008, 0.05, None)] == ["ok", "warn", "warn"]
