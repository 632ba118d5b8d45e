"""Outputs that show frames as they are written: Linux's spidev, a serial port, or any other device or pipe."""

import errno
import os
import stat
import struct
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import IO

from ledproto.encoding.device import Device
from ledproto.encoding.serial_port import SerialPort
from ledproto.errors import SettingError
from ledproto.families.base.encoder import Port
from ledproto.units import format_rate

if sys.platform != "win32":
    import fcntl

# From Linux's linux/spi/spidev.h.
_SPI_WR_MODE = 0x40016B01
_SPI_WR_BITS_PER_WORD = 0x40016B03
_SPI_WR_MAX_SPEED_HZ = 0x40046B04

BUFSIZ_FILE = "/sys/module/spidev/parameters/bufsiz"
_DEFAULT_BUFSIZ = 4096
_DEFAULT_SPI_HZ = 10**6  # assumed: slow enough for long wires, where a board's own default may be 100 MHz or more


def _more_buffer(size: int) -> str:
    next_power_of_two = 1 << (size - 1).bit_length()
    return f"add spidev.bufsiz={next_power_of_two} to the kernel's command line"


def bufsiz_warning(size: int) -> str | None:
    if size <= _DEFAULT_BUFSIZ:
        return None
    return f"Warning: by default, spidev refuses a frame of more than {_DEFAULT_BUFSIZ:,} bytes; {_more_buffer(size)}."


class Spidev(Device):
    """The speed lasts only until the device is closed, so no other program can set it for us."""

    form = "spi"
    rate_option = "spi_hz"

    def __init__(self, file: IO[bytes], name: str, remark: Callable[[str], None]) -> None:
        super().__init__(file, name, remark)
        try:
            with open(BUFSIZ_FILE) as setting:
                self._bufsiz: int | None = int(setting.read())
        except (OSError, ValueError):
            self._bufsiz = None  # the kernel will tell

    def configure(self, hz: Fraction | None, data_bits: int, port: Port | None = None) -> None:
        if not hz:
            self._remark(f"{self._name} runs at {format_rate(_DEFAULT_SPI_HZ)}; --spi-hz sets another clock.")
        rate = hz or _DEFAULT_SPI_HZ
        self._set("mode 0", _SPI_WR_MODE, "=B", 0)
        self._set("8 bits a word", _SPI_WR_BITS_PER_WORD, "=B", 8)
        self._set(format_rate(rate), _SPI_WR_MAX_SPEED_HZ, "=I", round(rate))

    def _set(self, what: str, request: int, layout: str, value: int) -> None:
        """Make one request of the kernel. `what` names the setting if it is refused."""
        try:
            fcntl.ioctl(self._file.fileno(), request, struct.pack(layout, value))
        except (OSError, struct.error) as error:
            raise SettingError(f"{self._name} cannot be set to {what}: {error.args[-1]}") from None

    def send(self, data: bytes) -> None:
        if self._bufsiz is None or len(data) <= self._bufsiz:
            try:
                self._file.write(data)
                return
            except OSError as error:
                if error.errno != errno.EMSGSIZE:
                    raise
        limit = f" of {self._bufsiz:,}" if self._bufsiz else ""
        raise SettingError(
            f"a frame of {len(data):,} bytes does not fit the buffer{limit} of {self._name}; {_more_buffer(len(data))}"
        )


def device_at(file: IO[bytes], path: str | None, remark: Callable[[str], None]) -> Device | None:
    """Return the device that an output is, or None for a file, a pipe or the null device.

    The caller must rule out the user's own terminal, which would count as a serial port.
    """
    status = os.fstat(file.fileno())
    is_null = path == os.devnull or (status.st_ino and os.path.samestat(status, os.stat(os.devnull)))
    if is_null or not stat.S_ISCHR(status.st_mode):
        return None
    name = path if path and path != "-" else os.path.realpath(f"/dev/fd/{file.fileno()}")
    if any(os.path.basename(spelling).startswith("spidev") for spelling in (name, os.path.realpath(name))):
        return Spidev(file, name, remark)
    if not file.isatty():
        return Device(file, name, remark)
    return SerialPort(file, name, remark)
