from srlf_cli.flight.failsafes.guards import BatteryGuard


def first_alarm(readings):
    guard = BatteryGuard()
    return next((index / 20 for index, volts in enumerate(readings) if guard.is_low(volts, index / 20)), None)


def test_a_healthy_sag_with_dips_is_no_alarm():
    assert first_alarm([4.05] + ([3.1] * 20 + [2.95] * 16) * 10) is None


def test_a_voltage_that_stays_low_under_load_is_an_alarm():
    assert first_alarm([4.05] + [3.1] * 19 + [2.95] * 100) == 3.0


def test_a_voltage_that_is_fine_in_the_air_is_too_low_at_rest():
    assert first_alarm([3.5]) == 0.0
