"""Finding Crazyradio dongles and the aircraft they can hear, and explaining why a link would not open."""

import contextlib
import io
import sys
from urllib.parse import urlparse

from cflib.crtp.radiodriver import RadioDriver
from cflib.drivers import crazyradio

from srlf_cli.hardware.waits import run_bounded

_LIST_LIMIT = 3.0  # s
_SCAN_LIMIT = 20.0  # s

_UDEV_RULE = 'SUBSYSTEM=="usb", ATTRS{idVendor}=="1915", ATTRS{idProduct}=="7777", MODE="0664", GROUP="plugdev"'


def usb_advice(system: str = sys.platform) -> str:
    if system == "linux":
        return (
            "To use a Crazyradio without root, join the plugdev group (sudo usermod -aG plugdev $USER), put the line "
            f"{_UDEV_RULE} in /etc/udev/rules.d/99-crazyradio.rules, then log in again and replug the dongle."
        )
    if system == "win32":
        return "On Windows the dongle needs the libusb driver, which Zadig installs."
    return "Replug the dongle, without a hub if you can."


def explain_failure(uri: str, cause: str) -> str:
    """`cause` is cflib's message; it is empty when the far end was merely silent."""
    said = cause.lower()
    if "cannot find" in said and "radio" in said:
        driver = f" {usb_advice()}" if sys.platform == "win32" else ""
        return f"No Crazyradio found for {uri}. Plug one in; `srlf doctor` lists those it sees.{driver}"
    if any(words in said for words in ("access denied", "permission", "langid", "no backend")):
        return f"The USB device for {uri} cannot be opened. {usb_advice()}"
    if "busy" in said:
        return f"The USB device for {uri} is in use. Close the other program, such as cfclient."
    if uri.startswith("udp://"):
        return f"No Crazyflie answers at {uri}. Is `srlf emulate` running, and is this the URI that it printed?"
    detail = f" ({cause})" if cause else ""
    return (
        f"No Crazyflie answers at {uri}{detail}. Switch it on, and check the channel, data rate and address. "
        "`srlf doctor` scans for it."
    )


def list_dongles() -> list[str]:
    """Serial numbers, in the order of the URI's dongle index. Raises OSError if USB cannot be read."""
    serials: list[str] = []
    try:
        finished = run_bounded(lambda: serials.extend(crazyradio.get_serials()), _LIST_LIMIT)
    except ValueError as error:  # how pyusb reports a missing permission or driver
        raise OSError(str(error)) from error
    if not finished:
        raise OSError("the USB bus does not answer")
    return serials


def scan(uri: str) -> list[str]:
    """The URIs that answer the first dongle at this URI's address, on any channel and data rate. Radio only."""
    parts = urlparse(uri).path.strip("/").split("/")
    found: list[list[str]] = []
    # cflib prints its own errors, and a failed scan has simply found nothing.
    with contextlib.suppress(Exception), contextlib.redirect_stdout(io.StringIO()):
        address = int(parts[2], 16) if len(parts) > 2 else None
        run_bounded(lambda: found.extend(RadioDriver().scan_interface(address)), _SCAN_LIMIT)
    return [entry[0] for entry in found]
