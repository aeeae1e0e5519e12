import pytest

from srlf_cli.hardware.crazyflie.radios import explain_failure, usb_advice

URI = "radio://0/80/2M"


@pytest.mark.parametrize(
    ("cflib_says", "advice"),
    [
        ("Couldn't load link driver: Cannot find a Crazyradio Dongle", "Plug one in"),
        ("Couldn't load link driver: [Errno 13] Access denied (insufficient permissions)", usb_advice()),
        ("Couldn't load link driver: [Errno 16] Resource busy", "cfclient"),
        ("Too many packets lost", "Switch it on"),
    ],
)
def test_each_of_cflibs_failures_gets_its_cure(cflib_says, advice):
    assert advice in explain_failure(URI, cflib_says)


def test_usb_advice_fits_the_system():
    assert "/etc/udev/rules.d" in usb_advice("linux")
    assert "Zadig" in usb_advice("win32")
