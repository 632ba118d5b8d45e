"""Frames to a target format: what `ledproto encode` does."""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import IO

from bitarray import bitarray

from ledproto.bounds import MAX_OUTPUT_BYTES
from ledproto.chips.model import Chip
from ledproto.encoding.device import Device
from ledproto.encoding.devices import Spidev, bufsiz_warning
from ledproto.errors import FramesError, SettingError, quoted
from ledproto.families import family_of
from ledproto.families.base.encoder import Port, PortSettings
from ledproto.families.shared.pack import PixelFrame, padding, with_settings
from ledproto.frames.adjust import Adjustments

TARGETS = ("bits", "hex", "bin", "sr", "vcd", "spi", "uart", "rmt", "c")
TEXT_TARGETS = ("bits", "hex", "vcd", "c")
PORT_RATES = {"spi": "spi_hz", "uart": "baud", "rmt": "rmt_hz"}  # the option that gives each port's rate
# The targets on which each option has an effect.
_RATE_FORMS = {
    "spi_hz": ("spi", "c"),
    "baud": ("uart", "c"),
    "rmt_hz": ("rmt", "c"),
    "clock": ("sr", "vcd"),
    "samplerate": ("sr", "vcd"),
}
_C_BYTES_PER_ROW = 16
_C_CHARACTERS_PER_BYTE = len("0x00, ")
Encoded = Iterator[tuple[PixelFrame, list[bitarray]]]


@dataclass(frozen=True)
class EncodeOptions:
    to: str = "hex"
    adjustments: Adjustments = field(default_factory=Adjustments)
    settings: Mapping[str, int] = field(default_factory=dict)
    clock: Fraction | None = None
    samplerate: Fraction | None = None
    fps: Fraction | None = None
    spi_hz: Fraction | None = None
    baud: Fraction | None = None
    data_bits: int = 8
    rmt_hz: Fraction | None = None
    array_name: str = "frames"
    remark: Callable[[str], None] = lambda _: None
    device: Device | None = None  # given where the output is shown as it is written

    @property
    def form(self) -> str:
        """This is the target. For a C array it is the target whose bytes the array holds."""
        if self.to != "c":
            return self.to
        for form, option in PORT_RATES.items():
            if getattr(self, option):
                return form
        return "bin"

    def __post_init__(self) -> None:
        if self.to not in TARGETS:
            raise SettingError(f"cannot encode to {quoted(self.to)}; choose from {', '.join(TARGETS)}")
        for option, forms in _RATE_FORMS.items():
            sets_device = self.device and self.device.rate_option == option
            if getattr(self, option) and self.form not in forms and not sets_device:
                raise SettingError(
                    f"--{option.replace('_', '-')} has no effect on {self.form}; it goes with --to {' or '.join(forms)}"
                )
        if not re.fullmatch("[A-Za-z_][A-Za-z0-9_]*", self.array_name):
            raise SettingError(f"--name {quoted(self.array_name)} is no C identifier")


def _prepared(chip: Chip, frame: PixelFrame, options: EncodeOptions) -> PixelFrame:
    """Return the frame with the user's adjustments and settings, and remark on what does not fit the chip."""
    lost = [name for name in frame.fields if name not in (*chip.settings, "command")]
    if lost:
        options.remark(f"{chip.name} has no field {lost[0]}, so it is left out.")
    frame = options.adjustments.apply(chip, frame)
    frame = with_settings(chip, frame, options.settings)
    if padding(chip, frame) and not chip.is_matrix:
        options.remark(f"The frames do not fill the last {chip.name}; its other outputs are off.")
    return frame


def encoded_frames(chip: Chip, frames: Iterable[PixelFrame], options: EncodeOptions) -> Encoded:
    """Yield each frame as it is sent, with its bits. Settings that need a command frame get one first."""
    encoder = family_of(chip).encoder(chip)
    needs_commands = bool(options.settings.keys() & chip.command.settings.keys())
    sent = 0
    skipped = 0
    for index, frame in enumerate(frames):
        if not frame.values:
            skipped += 1
            continue
        try:
            frame = _prepared(chip, frame, options)
            if needs_commands and not sent:
                commands = replace(frame, fields={**frame.fields, "command": 1})
                yield commands, encoder.bits(commands)
            yield frame, encoder.bits(frame)
        except FramesError as error:
            raise FramesError(f"{frame.place}frame {index}: {error}") from None
        sent += 1
    if not sent:
        raise FramesError("there are no pixels to encode")
    if skipped:
        options.remark(f"Frames without pixels are left out: {skipped:,}.")


def write_encoded(chip: Chip, frames: Iterable[PixelFrame], options: EncodeOptions, file: IO[bytes]) -> None:
    """Write the frames in the target format. A target of bytes gets one write for each frame, or for each latch."""
    encoded = encoded_frames(chip, frames, options)
    hz = options.spi_hz or options.baud or options.rmt_hz
    port = None
    if options.form in PORT_RATES:
        settings = PortSettings(kind=options.form, hz=hz, data_bits=options.data_bits)
        port = family_of(chip).encoder(chip).port(settings)
    if options.device:
        options.device.configure(hz, options.data_bits, port)
    if options.to in ("sr", "vcd"):
        _write_waveform(chip, encoded, options, file)
        return

    remark = port.remark if port else ""
    if remark:
        options.remark(remark)
    pack = port.pack if port else _PLAIN[options.form]
    packets = _packets(chip, encoded, pack, options, bounded=file.seekable())
    if options.to == "c":
        file.writelines(_c_array(chip, (data for data, _ in packets), options, remark))
    elif options.device:
        _play(packets, options.device, port)
    else:
        for data, _ in packets:
            file.write(data)


def _play(packets: Iterable[tuple[bytes, float]], device: Device, port: Port | None) -> None:
    """Send each packet once the one before has been shown for long enough, and the line has rested."""
    byte_s = port.byte_s if port else 0
    rest_s = port.rest_s if port else 0
    shown_until = 0.0
    rested_at = 0.0
    for data, duration in packets:
        device.wait_until(max(shown_until, rested_at))
        began = time.monotonic()
        device.send(data)
        # An adapter may still hold bytes when its driver calls them sent, so their time counts as well.
        sent_at = max(time.monotonic(), began + byte_s * len(data))
        shown_until = began + duration
        rested_at = sent_at + rest_s
    device.wait_until(rested_at)  # the next command's frame may follow at once


_PLAIN: dict[str, Callable[[bitarray], bytes]] = {
    "bits": lambda bits: f"{bits.to01()}\n".encode(),
    "hex": lambda bits: f"{bits.tobytes().hex()}\n".encode(),
    "bin": bitarray.tobytes,
}


def _packets(
    chip: Chip, encoded: Encoded, pack: Callable[[bitarray], bytes], options: EncodeOptions, *, bounded: bool
) -> Iterator[tuple[bytes, float]]:
    """Yield each transfer, and the seconds for which it is to be shown. A `bounded` output has a limit to its size."""
    encoder = family_of(chip).encoder(chip)
    output_per_byte = _C_CHARACTERS_PER_BYTE if options.to == "c" else 1
    may_go_to_spidev_later = options.to == "spi" and not isinstance(options.device, Spidev)
    output_bytes = 0
    for frame, steps in encoded:
        transfers = encoder.transfers(steps)
        frame_s = _seconds_shown(frame, options.fps)
        for bits in transfers:
            data = pack(bits)
            output_bytes += len(data) * output_per_byte
            if bounded and output_bytes > MAX_OUTPUT_BYTES:
                raise SettingError(f"the output would pass the limit of {MAX_OUTPUT_BYTES >> 30} GiB; pipe it instead")
            if may_go_to_spidev_later and (warning := bufsiz_warning(len(data))):
                options.remark(warning)
            yield data, frame_s / len(transfers)


def _seconds_shown(frame: PixelFrame, fps: Fraction | None) -> float:
    if fps:
        return float(1 / fps)
    return float(frame.duration_s or 0)


def _c_rows(data: bytes) -> str:
    rows = []
    for start in range(0, len(data), _C_BYTES_PER_ROW):
        digits = data[start : start + _C_BYTES_PER_ROW].hex(" ")
        rows.append("    0x" + digits.replace(" ", ", 0x") + ",\n")
    return "".join(rows)


def _c_array(chip: Chip, packets: Iterable[bytes], options: EncodeOptions, remark: str) -> Iterator[bytes]:
    """Yield the pieces of a C file with one array of all bytes, and one of the offsets at which the packets start."""
    name = options.array_name
    about = f"{chip.name}, as {options.form}. {remark}".strip()
    about = about.replace("µ", "u").replace("*", "_")  # it goes in a comment, in ASCII
    yield f"/* {about} */\n#include <stdint.h>\n\nconst uint8_t {name}[] = {{\n".encode("ascii", "replace")
    offsets = [0]
    for data in packets:
        yield _c_rows(data).encode()
        offsets.append(offsets[-1] + len(data))
    yield (
        f"}};\n\n/* Frame i runs from {name}_offsets[i] up to {name}_offsets[i + 1]. */\n"
        f"const uint32_t {name}_offsets[] = {{{', '.join(map(str, offsets))}}};\n"
    ).encode()


def _write_waveform(chip: Chip, encoded: Encoded, options: EncodeOptions, file: IO[bytes]) -> None:
    from ledproto.encoding.pacing import choose_pace
    from ledproto.encoding.waveform import make_waveform

    sampled = options.to == "sr" or bool(options.samplerate)
    pace = choose_pace(chip, sampled=sampled, samplerate=options.samplerate, bit_rate=options.clock)
    if sampled and not pace.timebase.sampled:
        options.remark("The waveform meets the datasheet, but by less than a sample; 'check' will call it unresolved.")
    waveform = make_waveform(chip, encoded, pace, sampled=sampled, fps=options.fps)
    if options.to == "sr":
        from ledproto.captures.formats.sigrok import write_sigrok

        write_sigrok(waveform, file)
    else:
        from ledproto.captures.formats.vcd.writer import write_vcd

        write_vcd(waveform, file)
