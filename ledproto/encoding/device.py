"""An output that shows frames as they are written."""

import time
from collections.abc import Callable
from fractions import Fraction
from typing import IO

from ledproto.families.base.encoder import Port


class Device:
    """This is any character device. The subclasses know how to set up a kind of port."""

    form = "bin"  # the target that it takes unless another is asked for
    rate_option: str | None = None  # the option that sets its rate

    def __init__(self, file: IO[bytes], name: str, remark: Callable[[str], None]) -> None:
        self._file = file
        self._name = name
        self._remark = remark

    def configure(self, hz: Fraction | None, data_bits: int, port: Port | None = None) -> None:
        """Only the ports that have a rate need this."""

    def send(self, data: bytes) -> None:
        """Return once the data has left, as far as the device tells."""
        self._file.write(data)

    def close(self) -> None:
        """Only a device that opened something of its own needs this."""

    def wait_until(self, due: float) -> None:
        """Sleep until this time of `time.monotonic`."""
        time.sleep(max(due - time.monotonic(), 0))
