"""Frames from pictures and animations, row by row from the top left."""

import io
import struct
import warnings
from collections.abc import Callable, Iterator

from PIL import Image, ImageSequence, UnidentifiedImageError

from ledproto.bounds import MAX_PIXELS
from ledproto.chips.model import Chip
from ledproto.errors import FramesError
from ledproto.families.pack import PixelFrame
from ledproto.frames.colours import from_rgb

_DAMAGE = (OSError, ValueError, SyntaxError, EOFError, IndexError, struct.error, Image.DecompressionBombError, Warning)


def _flattened(image: Image.Image) -> Image.Image:
    """What is transparent is dark."""
    if image.mode.startswith("I"):  # 16-bit grey, which Pillow would clip
        image = image.convert("I").point(lambda value: value / 257).convert("L")
    return Image.alpha_composite(Image.new("RGBA", image.size, "black"), image.convert("RGBA"))


def read_image(
    chip: Chip, data: bytes, size: tuple[int, int] | None, remark: Callable[[str], None]
) -> Iterator[PixelFrame]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # Pillow only warns of a huge picture, or of an animation that it drops
            image = Image.open(io.BytesIO(data), formats=("PNG", "GIF"))
        width, height = size = size or image.size
        if width * height > MAX_PIXELS:
            raise FramesError(f"{width}x{height} is more than the limit of {MAX_PIXELS:,} pixels; give --size")
        if size != image.size:
            remark(f"The picture is scaled from {image.width}x{image.height} to {width}x{height}.")
        canvas = image.size
        for page in ImageSequence.Iterator(image):
            if page.size != canvas:
                raise ValueError("a frame lies outside the canvas")
            picture = _flattened(page).convert("RGB" if chip.colours else "L").resize(size, Image.Resampling.BOX)
            values = from_rgb(chip, picture.tobytes(), len(picture.mode))
            yield PixelFrame(values, size=size, duration_s=page.info.get("duration", 0) / 1000 or None)
    except _DAMAGE as error:
        reason = "" if isinstance(error, UnidentifiedImageError) else f" ({error})"
        raise FramesError(f"the picture is damaged or too large{reason}; save it again as PNG or GIF") from None
