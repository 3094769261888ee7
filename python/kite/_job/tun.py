# SPDX-License-Identifier: GPL-3.0-or-later
"""A Linux TUN device.

GNU Radio's block for one cuts packets to the MTU that it began with, hides why it could not
open the device, and aborts the process when the device is deleted.
"""

import contextlib
import errno
import fcntl
import ipaddress
import json
import os
import re
import select
import socket
import struct
import subprocess
from typing import Optional, Union

LEAST_MTU, LEAST_IPV6_MTU, MOST_MTU = 576, 1280, 65535

# From linux/if_tun.h and linux/sockios.h.
_TUNSETIFF, _SIOCGIFMTU, _SIOCSIFMTU = 0x400454CA, 0x8921, 0x8922
_IFF_TUN, _IFF_NO_PI = 0x0001, 0x1000
_FLAGS_REQUEST, _MTU_REQUEST = struct.Struct("16sH22x"), struct.Struct("16si20x")

_NEEDS_ROOT = "that needs root or CAP_NET_ADMIN"
_NO_DRIVER = "this system has no /dev/net/tun: run `modprobe tun`, or give it to the container"
_CAUSES = {
    errno.EPERM: _NEEDS_ROOT,
    errno.EACCES: _NEEDS_ROOT,
    errno.ENOENT: _NO_DRIVER,
    errno.ENODEV: _NO_DRIVER,
    errno.EBUSY: "another program has it open: stop that, or give another --device",
    errno.EINVAL: "a device of another kind has that name: give another --device",
}

Address = Union[ipaddress.IPv4Interface, ipaddress.IPv6Interface]


def _ip(*words: str) -> str:
    try:
        done = subprocess.run(["ip", *words], capture_output=True, text=True)
    except FileNotFoundError:
        raise RuntimeError("--address needs the `ip` command, from the package iproute2") from None
    if done.returncode:
        raise RuntimeError(f"`ip {' '.join(words)}` failed: {done.stderr.strip()}")
    return done.stdout


def _parse_address(text: str, mtu: int) -> Address:
    try:
        address = ipaddress.ip_interface(text.strip())
    except ValueError:
        raise ValueError(f"--address is '{text}'; it must be such as 10.9.0.1/24") from None
    if address.version == 6 and mtu < LEAST_IPV6_MTU:
        raise ValueError(f"--mtu is {mtu}; IPv6 needs {LEAST_IPV6_MTU} to {MOST_MTU}")
    return address


class Tun:
    """It goes when it is closed, unless it was there before. With no address it stays down."""

    def __init__(self, name: str, address: str, mtu: int) -> None:
        if not re.fullmatch(r"\w[\w.-]{0,14}", name, re.ASCII):
            raise ValueError(f"--device is '{name}'; it must be 1 to 15 letters or digits")
        if mtu not in range(LEAST_MTU, MOST_MTU + 1):
            raise ValueError(f"--mtu is {mtu}; it must be {LEAST_MTU} to {MOST_MTU}")
        parsed = _parse_address(address, mtu) if address else None
        self.name = name
        self.cautions: list[str] = []
        with contextlib.ExitStack() as undo:
            try:
                self._file = undo.enter_context(open("/dev/net/tun", "r+b", buffering=0))
                request = _FLAGS_REQUEST.pack(name.encode(), _IFF_TUN | _IFF_NO_PI)
                fcntl.ioctl(self._file, _TUNSETIFF, request)
            except OSError as error:
                cause = _CAUSES.get(error.errno or 0, error.strerror)
                raise RuntimeError(f"cannot make the TUN device {name}: {cause}") from None
            os.set_blocking(self._file.fileno(), False)
            self._set_mtu(int(mtu))
            if parsed:
                self._bring_up(parsed)
            undo.pop_all()

    def read(self, wait_s: float) -> Optional[bytes]:
        """A whole packet, whatever the MTU has been changed to."""
        try:
            if packet := self._file.read(MOST_MTU):
                return packet
        except OSError as error:
            raise self._failure(error) from None
        select.select([self._file], [], [], wait_s)
        return None

    def write(self, packet: bytes) -> Optional[str]:
        """Returns the cause if the packet is dropped."""
        try:
            self._file.write(packet)
        except OSError as error:
            if error.errno == errno.EBADFD:
                raise self._failure(error) from None
            return {
                errno.EIO: f"{self.name} is down: give --address, or bring it up",
                errno.EINVAL: "they are not IP, so that end may not be a tunnel",
            }.get(error.errno or 0, error.strerror)
        return None

    def close(self) -> None:
        self._file.close()

    def _failure(self, error: OSError) -> RuntimeError:
        deleted = error.errno in (errno.EBADFD, errno.EFAULT)
        cause = "was deleted" if deleted else f"failed: {error.strerror}"
        return RuntimeError(f"the TUN device {self.name} {cause}")

    def _set_mtu(self, mtu: int) -> None:
        request = _MTU_REQUEST.pack(self.name.encode(), mtu)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
            _, present = _MTU_REQUEST.unpack(fcntl.ioctl(control, _SIOCGIFMTU, request))
            try:
                if present != mtu:
                    fcntl.ioctl(control, _SIOCSIFMTU, request)
            except PermissionError:  # root made the device, and gave it to this user
                self.cautions.append(
                    f"the MTU of {self.name} stays {present}; to make it {mtu}, {_NEEDS_ROOT}"
                )
            except OSError as error:
                raise RuntimeError(
                    f"the kernel refuses an MTU of {mtu} for {self.name}: {error.strerror}"
                ) from None

    def _bring_up(self, address: Address) -> None:
        has_address = is_up = False
        for device in json.loads(_ip("-json", "address", "show")):
            taken = [
                ipaddress.ip_interface(f"{entry['local']}/{entry['prefixlen']}")
                for entry in device.get("addr_info", ())
                if "local" in entry
            ]
            if device["ifname"] == self.name:
                is_up = "UP" in device["flags"]
                has_address = address in taken
                for other in taken:
                    if other.ip == address.ip and not has_address:
                        raise RuntimeError(
                            f"{self.name} already has this address, as {other}: give that, or "
                            f"remove it with `ip address del {other} dev {self.name}`"
                        )
                continue
            self.cautions += [
                f"{device['ifname']} already has {other}, so packets for {address.network} may "
                "go there: give --address another subnet"
                for other in taken
                if other.network.overlaps(address.network) and not other.is_link_local
            ]
        if address.network.num_addresses == 1:
            self.cautions.append(f"{address} leaves no address for the other end without a route")
        try:
            if not has_address:
                _ip("address", "add", str(address), "dev", self.name)
            if not is_up:
                _ip("link", "set", self.name, "up")
        except RuntimeError as error:
            cause = f"; {_NEEDS_ROOT}" if "not permitted" in str(error) else ""
            raise RuntimeError(f"cannot bring {self.name} up: {error}{cause}") from None
