"""Outputs that show frames as they are written: Linux's spidev, a serial port, or any other device or pipe."""

import errno
import os
import stat
import struct
import sys
import time
from collections.abc import Callable
from fractions import Fraction
from typing import IO, Any

from ledproto.errors import SettingError
from ledproto.units import format_rate

if sys.platform != "win32":
    import fcntl
    import termios

# From Linux's linux/spi/spidev.h, asm-generic/ioctls.h and termbits.h.
_SPI_WR_MODE, _SPI_WR_BITS_PER_WORD, _SPI_WR_MAX_SPEED_HZ = 0x40016B01, 0x40016B03, 0x40046B04
_TCGETS2, _TCSETS2, _BOTHER, _SPEED_BITS = 0x802C542A, 0x402C542B, 0x1000, 0x100F100F
_TERMIOS2 = struct.Struct("=4I20s2I")

BUFSIZ_FILE = "/sys/module/spidev/parameters/bufsiz"
_DEFAULT_BUFSIZ = 4096
_DEFAULT_SPI_HZ = 10**6  # assumed: slow enough for long wires, where a board's own default may be 100 MHz or more
_BAUD_TOLERANCE = 0.02  # a 1 of 800 ns moves by 16 ns, less than any pattern's margin should be


def _more_buffer(size: int) -> str:
    return f"add spidev.bufsiz={1 << (size - 1).bit_length()} to the kernel's command line"


def bufsiz_warning(size: int) -> str | None:
    if size <= _DEFAULT_BUFSIZ:
        return None
    return f"Warning: by default, spidev refuses a frame of more than {_DEFAULT_BUFSIZ:,} bytes; {_more_buffer(size)}."


class Device:
    """`form` is the target that it takes unless another is asked for, and `rate_option` names its rate."""

    form = "bin"
    rate_option: str | None = None

    def __init__(self, file: IO[bytes], name: str, remark: Callable[[str], None]) -> None:
        self._file, self._name, self._remark = file, name, remark

    def configure(self, hz: Fraction | None, data_bits: int) -> None:
        """Only the ports that have a rate need this."""

    def send(self, data: bytes) -> None:
        """Returns once the data has left, as far as the device tells."""
        self._file.write(data)

    def wait_until(self, due: float) -> None:
        time.sleep(max(due - time.monotonic(), 0))


class Spidev(Device):
    """The speed lasts only until the device is closed, so no other program can set it for us."""

    form, rate_option = "spi", "spi_hz"

    def __init__(self, file: IO[bytes], name: str, remark: Callable[[str], None]) -> None:
        super().__init__(file, name, remark)
        try:
            with open(BUFSIZ_FILE) as setting:
                self._bufsiz: int | None = int(setting.read())
        except (OSError, ValueError):
            self._bufsiz = None  # the kernel will tell

    def configure(self, hz: Fraction | None, data_bits: int) -> None:
        if not hz:
            self._remark(f"{self._name} runs at {format_rate(_DEFAULT_SPI_HZ)}; --spi-hz sets another clock.")
        for what, request, layout, value in (
            ("mode 0", _SPI_WR_MODE, "=B", 0),
            ("8 bits a word", _SPI_WR_BITS_PER_WORD, "=B", 8),
            (format_rate(hz or _DEFAULT_SPI_HZ), _SPI_WR_MAX_SPEED_HZ, "=I", round(hz or _DEFAULT_SPI_HZ)),
        ):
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


class SerialPort(Device):
    rate_option = "baud"

    def configure(self, hz: Fraction | None, data_bits: int) -> None:
        """Raw, with no parity, one stop bit and no flow control. Without `hz`, the rate stays."""
        port, size = self._file.fileno(), getattr(termios, f"CS{data_bits}")
        named = getattr(termios, f"B{round(hz)}", None) if hz else None
        try:
            _, _, flags, _, *speeds, characters = termios.tcgetattr(port)
            flags &= ~(termios.CSIZE | termios.PARENB | termios.CSTOPB | termios.CRTSCTS)
            speeds = [named, named] if named else speeds
            try:
                termios.tcsetattr(
                    port, termios.TCSADRAIN, [0, 0, flags | size | termios.CLOCAL, 0, *speeds, characters]
                )
            except termios.error as error:
                if error.args[0] != errno.EINVAL:  # glibc's word for a size that was not taken; the rest was
                    raise
            _, processing, flags, _, _, speed, _ = termios.tcgetattr(port)
            taken = self._set_any_rate(round(hz)) if hz and not named else hz if speed == named else None
        except (OSError, termios.error, struct.error) as error:
            raise SettingError(f"{self._name} cannot be set up: {error.args[-1]}") from None
        if processing & termios.OPOST:
            raise SettingError(f"{self._name} cannot be made raw, so it would change the bytes")
        if hz and (not taken or abs(taken - hz) > hz * _BAUD_TOLERANCE):
            raise SettingError(f"{self._name} cannot run at {round(hz):,} baud; try another --baud or adapter")
        if flags & termios.CSIZE != size:
            self._remark(f"Warning: {self._name} does not take {data_bits} data bits, so LEDs on it will misread.")

    def _set_any_rate(self, baud: int) -> int | None:
        """Gives the rate that the driver chose."""
        if sys.platform != "linux":
            return None

        def current() -> list[Any]:
            return list(_TERMIOS2.unpack(fcntl.ioctl(self._file.fileno(), _TCGETS2, bytes(_TERMIOS2.size))))

        settings = current()
        settings[2], settings[-2:] = settings[2] & ~_SPEED_BITS | _BOTHER, [baud, baud]
        fcntl.ioctl(self._file.fileno(), _TCSETS2, _TERMIOS2.pack(*settings))
        return int(current()[-1])

    def send(self, data: bytes) -> None:
        self._file.write(data)
        try:
            termios.tcdrain(self._file.fileno())
        except termios.error as error:
            raise OSError(error.args[0], error.args[1], self._name) from None


def device_at(file: IO[bytes], path: str | None, remark: Callable[[str], None]) -> Device | None:
    """None for what is no character device, or the one that discards. Not for the user's own terminal."""
    status = os.fstat(file.fileno())
    is_null = path == os.devnull or (status.st_ino and os.path.samestat(status, os.stat(os.devnull)))
    if is_null or not stat.S_ISCHR(status.st_mode):
        return None
    name = path if path and path != "-" else os.path.realpath(f"/dev/fd/{file.fileno()}")
    if sys.platform == "win32":
        remark(f"On Windows, set the rate and data bits of {name} first, with the mode command.")
        return Device(file, name, remark)
    if any(os.path.basename(spelling).startswith("spidev") for spelling in (name, os.path.realpath(name))):
        return Spidev(file, name, remark)
    return (SerialPort if file.isatty() else Device)(file, name, remark)
