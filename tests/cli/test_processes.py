"""What only a real process shows: pipes, terminals, signals and imports."""

import json
import os
import select
import signal
import socket
import stat
import subprocess
import sys
from subprocess import PIPE

import pytest
from PIL import Image

from ledproto.cli import output
from tests.support.samples import FORMATS, PIXELS, RATE, SAMPLES, WAVE
from tests.support.waves import EXAMPLES, LEDPROTO

pty = pytest.importorskip("pty")
LIVE = [*LEDPROTO, "decode", "-", "--samplerate", "24M", "--to", "jsonl"]


def next_line(pipe):
    assert select.select([pipe], [], [], 60)[0], "nothing came"
    return pipe.readline()


@pytest.mark.parametrize(
    "arguments",
    [
        ["--help"],
        ["decode", "--help"],
        ["encode", "--chip", "sm16716", "--pixels", "red"],
        ["encode", "--chip", "ws2812b", "--pixels", "ff0000", "--to", "spi", "--spi-hz", "8M"],
    ],
)
def test_numpy_is_not_imported(arguments):
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", *LEDPROTO[1:], *arguments], capture_output=True, check=True
    )
    assert b" click" in imports.stderr
    assert b"numpy" not in imports.stderr


def test_live_frames_come_at_once_and_ctrl_c_prints_the_report():
    with subprocess.Popen(LIVE, stdin=PIPE, stdout=PIPE, stderr=PIPE, bufsize=0) as process:
        for _ in range(2):
            process.stdin.write(SAMPLES.tobytes())
            assert [json.loads(next_line(process.stdout))["pixels"] for _ in range(2)] == [PIXELS] * 2
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
        report = process.stderr.read().decode()
    assert "4 frames" in report
    assert "PASS" in report


def test_a_pipe_from_the_real_sigrok(program, tmp_path):
    command = [program("sigrok-cli"), "-i", WAVE.write_sr(tmp_path / "a.sr", RATE), "-O", "binary"]
    with subprocess.Popen(command, stdout=PIPE) as source:
        lines = subprocess.check_output(LIVE, stdin=source.stdout).splitlines()
    assert [(row["start_s"] > 0, row["cut"], row["pixels"]) for row in map(json.loads, lines)] == [
        (True, [], PIXELS)
    ] * 2
    assert json.loads(lines[0])["start_s"] == 0.0004


def test_a_whole_capture_on_standard_input():
    done = subprocess.run(
        [*LEDPROTO, "check", "-"], input=(EXAMPLES / "clocked_faulty.sr").read_bytes(), capture_output=True
    )
    assert (done.returncode, b"setup" in done.stdout) == (1, True)


def test_raw_video_is_encoded_frame_by_frame():
    command = [*LEDPROTO, "encode", "-", "--from", "rgb", "--size", "1x1", "--chip", "ws2812b"]
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, bufsize=0) as process:
        for pixel, line in ((b"\1\2\3", b"020103\n"), (b"abc", b"626163\n")):
            process.stdin.write(pixel)
            assert next_line(process.stdout) == line


def test_a_closed_pipe_ends_the_program_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*LEDPROTO, "decode", EXAMPLES / "onewire_clean.sr"], stdout=writer, stderr=PIPE)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_fifo_is_written_into_and_stays_one(tmp_path):
    os.mkfifo(fifo := tmp_path / "leds.bin")
    with subprocess.Popen([*LEDPROTO, "encode", "--chip", "ws2801", "--pixels", "616263", "-o", fifo]):
        assert fifo.read_bytes() == b"abc"
    assert stat.S_ISFIFO(fifo.stat().st_mode)


def test_one_write_a_frame():
    ours, theirs = socket.socketpair(type=socket.SOCK_DGRAM)  # it keeps writes apart
    frames = ["--pixels", "red," * 60] * 2
    with ours, theirs:
        subprocess.run([*LEDPROTO, "encode", "--chip", "ws2801", *frames, "--to", "spi"], stdout=theirs, check=True)
        assert [ours.recv(4096) for _ in range(2)] == [b"\xff\0\0" * 60] * 2


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_half_written_file(tmp_path, name):
    command = [*LEDPROTO, "encode", "-", "--chip", "ws2801", "--spi-hz", "1M", "-o", tmp_path / "a.bin"]
    with subprocess.Popen(command, stdin=PIPE, stderr=PIPE, bufsize=0) as process:
        assert b"rest" in next_line(process.stderr)
        assert len(os.listdir(tmp_path)) == 1
        process.send_signal(number := getattr(signal, name))
        assert (process.wait(60), os.listdir(tmp_path)) == (-number, [])


def test_json_is_encoded_frame_by_frame():
    with subprocess.Popen([*LEDPROTO, "encode", "--chip", "ws2801"], stdin=PIPE, stdout=PIPE, bufsize=0) as process:
        for text in (b'{"pixels": [[1, 2, 3]]}\n', b"[[1, 2, 3]]\n", b'{\n "pixels": [\n  "010203"\n ]\n}\n'):
            process.stdin.write(text)
            assert next_line(process.stdout) == b"010203\n"


def test_a_piped_binary_capture_is_parked_in_a_file_that_windows_can_open_again(tmp_path):
    guard = "import sys, tempfile, ledproto.cli; del tempfile.NamedTemporaryFile; ledproto.cli.main()"
    data = FORMATS["saleae binary"](tmp_path / "a.bin").read_bytes()
    assert b"Saleae binary" in subprocess.check_output([sys.executable, "-c", guard, "info", "-"], input=data)


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_huge_frames_are_refused_within_a_memory_cap(tmp_path):
    import resource

    with (tmp_path / "a.json").open("w") as file:
        file.writelines(['{"frames": [{"pixels": [', *["[0,0,0]," * 125_000] * 200, "[0,0,0]]}]}"])
    (tmp_path / "b.json").write_text("[" + "[0,0,0]," * 2_000_000 + "[0,0,0]]")
    Image.new("1", (9000, 9000)).save(tmp_path / "a.png")
    for name, limit in (("a.json", "131,072 pixels"), ("b.json", "131,072 pixels"), ("a.png", "33,554,432 pixels")):
        done = subprocess.run(
            [*LEDPROTO, "encode", tmp_path / name, "--chip", "ws2812b", "--size", "16x16"],
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (250 << 20, 250 << 20)),
            capture_output=True,
            text=True,
        )
        assert (done.returncode, limit in done.stderr) == (2, True), done.stderr
    (tmp_path / "a.json").unlink()


def on_terminal(*arguments):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLORTERM": "truecolor"}
    environment.pop("NO_COLOR", None)
    with subprocess.Popen([*LEDPROTO, *arguments], stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        data = b""
        with pytest.raises(OSError, match="Input/output"):
            while True:
                data += os.read(ours, 4096)
    return process.returncode, data.decode()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the terminal as Linux ends it")
def test_a_terminal_gets_swatches_and_no_binary():
    assert "\x1b[38;2;255;0;0m██" in on_terminal("decode", EXAMPLES / "onewire_clean.sr")[1]
    status, text = on_terminal("encode", "--chip", "ws2812b", "--pixels", "red", "--to", "bin")
    assert (status, "not written to a terminal" in text) == (2, True)


def test_long_work_shows_a_progress_bar_on_a_terminal(monkeypatch):
    ours, theirs = pty.openpty()
    monkeypatch.setattr(output, "_PROGRESS_AFTER_S", -1)
    monkeypatch.setenv("TERM", "xterm")
    with open(theirs, "w") as terminal:
        monkeypatch.setattr(sys, "stderr", terminal)
        with output.progress_bar() as progress:
            progress(0.5)
        assert b"Reading" in os.read(ours, 65536)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("encode --chip sm1670", "sm16704pb"),
        ("chips apa", "apa102"),
        ("decode a.sr --to js", "jsonl"),
        ("encode --to s", "spi"),
    ],
)
def test_shell_completion(line, expected):
    words = {
        "_LEDPROTO_COMPLETE": "bash_complete",
        "COMP_WORDS": f"ledproto {line}",
        "COMP_CWORD": str(len(line.split())),
    }
    assert f"plain,{expected}" in subprocess.check_output(LEDPROTO, env=os.environ | words, text=True).split()
