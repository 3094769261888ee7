# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a radio does not open: what is missing, and the command that gets it."""

import contextlib
import os
import pathlib
import re
from typing import NamedTuple, Optional, Sequence

SYSTEM = pathlib.Path("/")
LISTING = "`gr_kite probe` lists the radios"
B2XX_FIRMWARE = "usrp_b200_fw.hex"


class Product(NamedTuple):
    name: str
    usb_ids: tuple[str, ...]
    package: str  # Debian's and Ubuntu's; it brings the rules that let users open the device
    project: str


# By SoapySDR's name for the driver, or else by the kind of radio.
PRODUCTS = {
    "hackrf": Product("HackRF", ("1d50:6089",), "soapysdr-module-hackrf", "SoapyHackRF"),
    "rtlsdr": Product(
        "RTL-SDR", ("0bda:2832", "0bda:2838"), "soapysdr-module-rtlsdr", "SoapyRTLSDR"
    ),
    "bladerf": Product(
        "bladeRF", ("2cf0:5246", "2cf0:5250"), "soapysdr-module-bladerf", "SoapyBladeRF"
    ),
    "lime": Product("LimeSDR", ("1d50:6108", "0403:601f"), "soapysdr-module-lms7", "LimeSuite"),
    "airspy": Product("Airspy", ("1d50:60a1",), "soapysdr-module-airspy", "SoapyAirspy"),
    "miri": Product("Mirics SDR", (), "soapysdr-module-mirisdr", "SoapyOsmo"),
    "redpitaya": Product("Red Pitaya", (), "soapysdr-module-redpitaya", "SoapyRedPitaya"),
    "remote": Product("remote radio", (), "soapysdr-module-remote", "SoapyRemote"),
    "xtrx": Product("XTRX", (), "soapysdr-module-xtrx", "libxtrx"),
    "uhd": Product("USRP", ("2500:0020", "2500:0021", "2500:0022"), "uhd-host", "UHD"),
    "pluto": Product("Pluto", ("0456:b673",), "libiio0", "libiio"),
}
OWN_KINDS = {"plutosdr": "pluto", "uhd": "uhd"}


def _install(product: Product) -> str:
    with contextlib.suppress(OSError):
        release = (SYSTEM / "etc/os-release").read_text(errors="replace")
        if re.search(r"^ID(_LIKE)?=.*\b(debian|ubuntu)\b", release, re.M):
            return f"run `sudo apt-get install {product.package}`"
    return f"install {product.project}, which Debian calls {product.package}"


def _plugged_in(product: Product) -> Optional[pathlib.Path]:
    """Its device file."""
    for folder in sorted((SYSTEM / "sys/bus/usb/devices").glob("*")):
        with contextlib.suppress(OSError, ValueError):
            vendor, model, bus, device = (
                (folder / name).read_text().strip()
                for name in ("idVendor", "idProduct", "busnum", "devnum")
            )
            if f"{vendor}:{model}" in product.usb_ids:
                return SYSTEM / f"dev/bus/usb/{int(bus):03}/{int(device):03}"
    return None


def _forbidden(product: Product) -> Optional[str]:
    if not (path := _plugged_in(product)) or os.access(path, os.R_OK | os.W_OK):
        return None
    return (
        f"you may not open the {product.name} at {path}: {_install(product)}, join its group "
        "with `sudo usermod -aG plugdev $USER`, log in again and plug it in again"
    )


def _on_usb(product: Product) -> str:
    if not _plugged_in(product):
        return f"no {product.name} is on USB: check the cable"
    return _forbidden(product) or f"a {product.name} is on USB, but may be in use or not this one"


def _no_module(product: Product) -> str:
    return f"SoapySDR has no driver for the {product.name}: {_install(product)}"


def _no_images() -> Optional[str]:
    folders = [
        *filter(None, os.environ.get("UHD_IMAGES_DIR", "").split(os.pathsep)),
        *(str(SYSTEM / prefix / "share/uhd/images") for prefix in ("usr", "usr/local")),
    ]
    if any(os.path.exists(os.path.join(folder, B2XX_FIRMWARE)) for folder in folders):
        return None
    return (
        f"a B200 or B210 needs UHD's firmware images, which are missing: "
        f"{_install(PRODUCTS['uhd'])} and then `sudo uhd_images_downloader`"
    )


def for_soapy(address: str, error: str, drivers: Sequence[str]) -> str:
    named = re.search(r"(?:^|,)\s*driver\s*=\s*([^,\s]+)", address)
    driver = named[1] if named else ""
    product = PRODUCTS.get(driver)
    if driver and driver not in drivers:
        if kind := OWN_KINDS.get(driver) or (driver == "pluto" and driver):
            return f"SoapySDR has no driver named {driver}; give --radio {kind}, which needs none"
        if product:
            return _no_module(product)
        known = sorted({*PRODUCTS, *drivers} - {*OWN_KINDS.values(), "null"})
        return f"SoapySDR has no driver named {driver}; the usual ones are {', '.join(known)}"
    return f"{error}; {_on_usb(product) if product and product.usb_ids else LISTING}"


def for_uhd(error: Exception) -> str:
    if isinstance(error, ImportError):
        return f"this GNU Radio has no gr-uhd ({error})"
    is_absent = "No devices found" in str(error)
    wants_images = is_absent or "image" in str(error)
    hint = _forbidden(PRODUCTS["uhd"]) or (wants_images and _no_images()) or LISTING
    return f"{'no such USRP was found' if is_absent else error}; {hint}"


def for_pluto(uri: str, error: str) -> str:
    if uri and not uri.startswith("usb:"):
        return f"{error}; check the address, or give --radio pluto for one on USB"
    return f"{error}; {_on_usb(PRODUCTS['pluto'])}; for one on a network give pluto:ip:ADDRESS"


def for_what_is_plugged_in(drivers: Sequence[str]) -> list[str]:
    """A line for each radio on USB that lacks something."""
    lines = []
    for driver, product in PRODUCTS.items():
        if _plugged_in(product):
            lacks_module = driver not in (*drivers, *OWN_KINDS.values())
            lines.append(_no_module(product) if lacks_module else _forbidden(product))
            lines.append(_no_images() if driver == "uhd" else None)
    return list(filter(None, lines))
