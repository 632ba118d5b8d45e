import base64
import json
import os
import re
import subprocess

import pytest

import ledproto
from ledproto.reports.html import scope
from tests.support.waves import EXAMPLES, bits_of, random_pixels, strip

# Uses the page as a person would, and leaves what it then shows where --dump-dom prints it.
PROBE = """<script>
const seen = {};
const view = () => [scope.start, scope.span];
const at = (element, type, x, more) => {
  const box = element.getBoundingClientRect();
  const Kind = type === "wheel" ? WheelEvent : PointerEvent;
  element.dispatchEvent(new Kind(type, { clientX: box.left + x, clientY: box.top + 8, bubbles: true, ...more }));
};
scope.ready.then(() => {
  slider.value = 2;
  slider.dispatchEvent(new Event("input"));
  seen.dot = [...canvas.getContext("2d").getImageData(8, 8, 1, 1).data.slice(0, 3)];
  at(canvas, "click", 1.5 * cell * canvas.clientWidth / canvas.width);
  seen.pixel = scope.marks[0];
  document.querySelectorAll("[data-violation]")[3].click();
  seen.violation = view();
  at(scope.canvas, "wheel", 200, { deltaY: -120 });
  seen.zoomed = view();
  at(scope.canvas, "pointerdown", 200);
  at(scope.canvas, "pointermove", 100);
  seen.dragged = view();
  seen.ink = scope.canvas.getContext("2d").getImageData(70, 0, 200, 30).data.some(Boolean);
  seen.images = document.querySelectorAll("img").length;
  seen.overflow = document.documentElement.scrollWidth - document.documentElement.clientWidth;
  document.body.dataset.seen = btoa(JSON.stringify(seen));
});
</script>"""


def in_chromium(program, path):
    command = [program("chromium"), "--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
    command += ["--disable-component-update", "--disable-sync", f"--user-data-dir={path.parent / 'profile'}"]
    command += ["--virtual-time-budget=5000", "--window-size=500,800"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    return subprocess.run([*command, "--dump-dom", path.as_uri()], capture_output=True, text=True, timeout=120).stdout


def test_the_page_works_in_a_browser(cli, program, tmp_path):
    (capture := tmp_path / "<img src=x>.sr").write_bytes((EXAMPLES / "onewire_faulty.sr").read_bytes())
    assert cli("check", capture, "--chip", "ws2812b", "-o", "a.html").status == 1
    page = (tmp_path / "a.html").read_text("utf-8")
    assert not re.search(r"https?:|src=[\"']|@import|url\(", page)
    (tmp_path / "a.html").write_text(page.replace("</body>", f"{PROBE}</body>"), "utf-8")
    shown = in_chromium(program, tmp_path / "a.html")
    seen = json.loads(base64.b64decode(re.search('data-seen="(.*?)"', shown)[1]))
    frames, report = ledproto.decode(capture, chip="ws2812b")
    assert seen["dot"] == frames[2].pixels[0].tolist()
    assert seen["pixel"]["start"] == pytest.approx(frames[2].start_s + 24 * 1240e-9, abs=1e-8)
    start, span = seen["violation"]
    assert start < report.violations[3].time_s < start + span < start + 50e-6
    assert seen["zoomed"][1] < span
    assert seen["dragged"][0] > seen["zoomed"][0]
    assert (seen["ink"], seen["images"], seen["overflow"]) == (True, 0, 0)
    assert "stalls every 1 ms" in shown


def test_its_size_is_bounded(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(scope, "MOST_EDGES", 10_000)

    def size(frames):
        path = strip([bits_of(random_pixels(1, 2, 4))] * frames, zero=(500, 800)).write_sr(tmp_path / "a.sr", 24e6)
        return len(cli("decode", path, "--chip", "sm16704pb", "--to", "html").data)

    assert size(1600) < 1.1 * size(400) < 200_000
