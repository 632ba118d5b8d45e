"""Annotations, Python packets and binary data. docs/plugin.md lists the packets."""

MYPY = False
if MYPY:
    from typing import Any, Callable  # novermin

ANNOTATIONS = (
    ("bit", "Bit"),
    ("pixel", "Pixel"),
    ("field", "Header, trailer or setting"),
    ("frame", "Frame"),
    ("violation", "Violation"),
    ("unresolved", "Unresolved limit"),
    ("warning", "Warning"),
    ("event", "Reset, latch or row"),
)
BIT, PIXEL, FIELD, FRAME, VIOLATION, UNRESOLVED, WARNING, EVENT = range(len(ANNOTATIONS))
ROWS = (
    ("bits", "Bits", (BIT,)),
    ("pixels", "Pixels", (PIXEL, FIELD)),
    ("frames", "Frames", (FRAME,)),
    ("events", "Events", (EVENT,)),
    ("violations", "Violations", (VIOLATION,)),
    ("remarks", "Remarks", (UNRESOLVED, WARNING)),
)
BINARY = (("pixels", "Pixels as R, G, B, W; two bytes a channel above 8 bits"),)
_BIT_ANNOTATIONS = ([BIT, ["Bit 0", "0"]], [BIT, ["Bit 1", "1"]])


class Output:
    """This sends what an engine finds to the three outputs that the decoder has registered with its host."""

    def __init__(
        self, put: "Callable[[int, int, Any, Any], None]", annotations: "Any", python: "Any", binary: "Any"
    ) -> None:
        self._put = put
        self._annotations = annotations
        self._python = python
        self._binary = binary
        self.blind = False  # bits are being missed, so pixels would be wrong
        self._frame_index = 0
        self._pixels = []  # type: list[list[int]]

    def _annotate(self, kind: "int", start: "int", end: "int", *texts: "str") -> None:
        self._put(start, end, self._annotations, [kind, list(texts)])

    def bit(self, start: "int", end: "int", value: "int") -> None:
        self._put(start, end, self._annotations, _BIT_ANNOTATIONS[value])

    def word(self, start: "int", end: "int", bits: "str") -> None:
        self._annotate(BIT, start, end, "Bits " + bits, bits)

    def pixel(
        self, start: "int", end: "int", values: "list[int]", bits: "int", fields: "dict[str, int] | None" = None
    ) -> None:
        """Add the next pixel to the frame. `bits` is the width of each of its values."""
        if self.blind:
            return
        index = len(self._pixels)
        self._pixels.append(values)
        digits_per_value = (bits + 3) // 4
        value_format = "{:0%dx}" % digits_per_value
        digits = "".join(map(value_format.format, values))
        colour = "#" + digits if len(values) > 1 else digits
        short = "{}: {}".format(index, colour)
        extra = " ({})".format(_listed(fields)) if fields else ""
        self._annotate(PIXEL, start, end, "Pixel " + short + extra, short, colour)
        self._put(start, end, self._python, ["PIXEL", {"index": index, "values": values, "fields": fields or {}}])
        if bits > 8:
            data = b"".join(value.to_bytes(2, "big") for value in values)
        else:
            data = bytes(values)
        self._put(start, end, self._binary, [0, data])

    def field(self, start: "int", end: "int", name: "str", values: "dict[str, int]") -> None:
        text = name
        if values:
            text += ": " + _listed(values)
        self._annotate(FIELD, start, end, text, name, name[0])
        if values:
            self._put(start, end, self._python, ["FIELDS", values])

    def frame(self, start: "int", end: "int", *, cut_start: "bool", cut_end: "bool", spare: "int" = 0) -> None:
        """End the frame whose pixels were given. `spare` counts its bits that belong to no pixel."""
        cut = []
        if cut_start:
            cut.append("start")
        if cut_end:
            cut.append("end")
        name = "Frame {}".format(self._frame_index)
        noun = "pixel" if len(self._pixels) == 1 else "pixels"
        text = "{}: {} {}".format(name, len(self._pixels), noun)
        if spare:
            text += ", {} spare bits".format(spare)
        if cut:
            text += ", cut at its " + " and ".join(cut)
        self._annotate(FRAME, start, end, text, name, str(self._frame_index))
        self._put(start, end, self._python, ["FRAME", {"index": self._frame_index, "pixels": self._pixels, "cut": cut}])
        self._frame_index += 1
        self._pixels = []

    def event(self, start: "int", end: "int", *texts: "str") -> None:
        self._annotate(EVENT, start, end, *texts)

    def violation(self, rule: "str", start: "int", end: "int", text: "str", measured_ns: "float | None" = None) -> None:
        self._annotate(VIOLATION, start, end, "{}: {}".format(rule, text), rule, "!")
        self._put(start, end, self._python, ["VIOLATION", {"rule": rule, "measured_ns": measured_ns, "text": text}])

    def unresolved(self, start: "int", end: "int", text: "str") -> None:
        self._annotate(UNRESOLVED, start, end, "Unresolved: {} (shown once)".format(text), "Unresolved", "?")

    def warning(self, start: "int", end: "int", text: "str") -> None:
        self._annotate(WARNING, start, end, text, "Warning", "W")


def _listed(values: "dict[str, int]") -> "str":
    return " ".join("{}={}".format(*item) for item in sorted(values.items()))
