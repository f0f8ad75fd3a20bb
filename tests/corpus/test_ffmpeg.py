"""Files as FFmpeg and SoX write them, to a disk and to a pipe, read to the samples that FFmpeg finds in them."""

import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from robustam_cli.base.binary import read_content
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.audio import open_source, probe_rate, read_audio
from robustam_cli.corpus.io.audio_formats import media, mp3

SPEECH = Path(__file__).parents[2] / "data_samples/test/voice_f3/f3_01.ogg"
VIDEO = "-f lavfi -i color=s=32x32:r=5 -shortest -c:v"
LOSSLESS = [
    *(f"-f wav -c:a pcm_{coding}" for coding in ("u8", "s16le", "s24le", "s32le", "f32le", "f64le", "alaw", "mulaw")),
    "-f wav -rf64 always", "-f wav -ac 6", "-f w64", "-f w64 -c:a pcm_s24le", "-f aiff", "-f aiff -c:a pcm_s24be",
    "-f aiff -c:a pcm_s16le", "-f aiff -c:a pcm_f32be", "-f aiff -c:a pcm_s8", "-f au", "-f au -c:a pcm_mulaw",
    "-f caf", "-f caf -c:a pcm_s24le", "-f caf -c:a alac", "-f flac", "-f flac -sample_fmt s32 -ac 2",
    "-f ogg -c:a flac", "-f ipod -c:a alac", "-f matroska -c:a flac", "-f wv", "-f tta",
    f"{VIDEO} mpeg4 -f avi -c:a pcm_s16le", f"{VIDEO} mpeg4 -f mov -c:a pcm_s24le -ac 2",
]  # fmt: skip
LOSSY = [
    "-f wav -c:a adpcm_ms", "-f wav -c:a adpcm_ima_wav", "-f wav -c:a libgsm_ms -ar 8000", "-f wav -c:a libmp3lame",
    "-f wav -c:a g722", "-f mp2 -ar 32000", "-f mp3", "-f mp3 -q:a 4", "-f mp3 -q:a 0 -write_xing 0",
    "-f mp3 -q:a 5 -ar 44100 -ac 2 -write_xing 0", "-f mp3 -b:a 8k -ar 8000 -write_id3v1 1 -metadata title=t",
    "-f ogg -c:a libvorbis", "-f ogg -c:a libopus -ar 48000", "-f ipod -c:a aac -aac_pns 0",
    "-f adts -aac_pns 0", "-f adts -aac_pns 0 -write_id3v2 1", f"{VIDEO} mpeg4 -f mp4 -aac_pns 0 -ac 2 -ar 44100",
    "-f webm -c:a libopus", "-f webm -c:a libvorbis", "-f asf -c:a wmav2", "-f ac3 -ar 48000",
    f"{VIDEO} mpeg2video -r 25 -f mpeg", f"{VIDEO} mpeg2video -r 25 -f mpegts", "-f flv -ar 22050",
]  # fmt: skip
PIPED = [
    "-f wav", "-f wav -c:a pcm_s24le", "-f wav -c:a adpcm_ms", "-f wav -rf64 always", "-f w64", "-f aiff", "-f au",
    "-f caf", "-f flac", "-f mp3 -q:a 2", "-f ogg -c:a libvorbis", "-f webm -c:a libopus",
    "-f mp4 -aac_pns 0 -movflags frag_keyframe+empty_moov",
]  # fmt: skip
SOX = [
    "-t wav",
    "-t wav -b 24",
    "-t wav -b 24 -c 2",
    "-t aiff",
    "-t au",
    "-t flac",
    "-t sph",
    "-t sph -e u-law",
    "-t sph -B",
]


def run(*call, given=None):
    if not shutil.which(call[0]):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {call[0]}")
    return subprocess.run(list(map(str, call)), input=given, capture_output=True, check=True).stdout


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    """Long enough for a seek, and loud at both ends."""
    samples = np.tile(read_audio(SPEECH).samples[6000:30000], 3)
    soundfile.write(path := tmp_path_factory.mktemp("speech") / "a.wav", samples, 16000)
    return path


def encode(speech, options, target="-"):
    return run("ffmpeg", "-i", speech, *options.split(), target)


def decoded(path):
    """FFmpeg has two decoders of Opus, which the standard allows to differ. Ours is libopus in Ogg."""
    opus = (
        ["-c:a", "libopus"] if b"OpusHead" in (head := path.read_bytes()[:40]) and head[:4] == b"OggS" else []
    )
    floats = np.frombuffer(run("ffmpeg", *opus, "-i", path, "-vn", "-f", "f32le", "-"), "<f4")
    return (floats * 32768).clip(-32768, 32767)


def check(path, expected=None, tolerance=1.6):
    source = open_source(read_content(path), path)
    ours = np.concatenate(list(source.read(0, source.length)))
    expected = decoded(path) if expected is None else expected
    assert len(ours) == source.length == len(expected) // source.channels
    assert np.abs(ours.ravel() - expected).max() <= tolerance
    assert probe_rate(path) == source.rate
    for first in (1, source.length * 5 // 6):
        span = read_audio(path, (first, first + 999), channel=0).samples.astype(float)
        error = span - ours[first : first + 1000, 0]
        # Opus, AC-3 and the like draw noise from a generator, or settle slowly, so a seek changes them a little.
        assert np.abs(error).max() <= 1 or np.square(error).sum() < 1e-3 * np.square(span).sum()


@pytest.fixture
def file(tmp_path, monkeypatch, capfd):
    """Its name says nothing of its format. Small limits make it count as long."""
    monkeypatch.setattr(mp3, "STRETCH", 7)
    monkeypatch.setattr(media, "KEPT", 0)
    monkeypatch.setattr(media, "WARM_UP", 0.3)
    yield tmp_path / "audio"
    assert all(
        line.startswith("Warning: ") for line in capfd.readouterr().err.splitlines()
    )  # and none of a library


@pytest.mark.parametrize("options", LOSSLESS + LOSSY)
def test_each_container_and_coding(speech, file, options):
    encode(speech, options, file)
    check(
        file, tolerance=100 if "adpcm_ima" in options else 1.6
    )  # FFmpeg multiplies where IMA's rule shifts.


@pytest.mark.parametrize("options", PIPED)
def test_what_ffmpeg_writes_to_a_pipe(speech, file, options):
    """It cannot read all of them again itself."""
    file.write_bytes(encode(speech, options))
    check(file, decoded(speech) if options.endswith(("always", "w64", "aiff")) else None)


@pytest.mark.parametrize("options", SOX)
def test_what_sox_writes_to_a_pipe(speech, file, options):
    raw = "-t raw -r 16000 -e signed -b 16 -c 1 -L -"
    file.write_bytes(run("sox", *raw.split(), *options.split(), "-", given=speech.read_bytes()[44:]))
    check(file)


@pytest.mark.parametrize(
    "options",
    [
        "-f mp3",
        "-f mp3 -id3v2_version 0",
        "-f mp3 -q:a 3 -write_xing 0 -id3v2_version 0",
        "-f adts -aac_pns 0",
    ],
)
def test_streams_joined_by_cat(speech, file, options):
    encode(speech, options, file)
    file.write_bytes(file.read_bytes() * 3)
    check(file)


def test_joined_mp3s_with_tags_and_no_xing_frame_keep_ffmpegs_times(speech, file):
    """FFmpeg garbles the frames after each joint, for want of the one that it drops."""
    file.write_bytes(encode(speech, "-f mp3 -q:a 3 -write_xing 0") * 2)
    ours, expected = read_audio(file).samples, decoded(file)
    assert len(ours) == len(expected)
    wrong = np.flatnonzero(np.abs(ours - expected) > 1.6) - len(ours) // 2
    assert all(0 <= index < 8 * 576 for index in wrong)


@pytest.mark.parametrize(
    "options", ["-f wav", "-f flac", "-f ogg -c:a libvorbis", "-f ogg -c:a libopus -ar 48000"]
)
def test_whole_files_joined_by_cat_are_read_one_after_another(speech, file, options):
    encode(speech, options, file)
    one, other = file.read_bytes(), file.with_name("other")
    encode(speech, f"-t 1 {options}", other)
    expected = np.concatenate([decoded(file), decoded(other), decoded(file)])
    file.write_bytes(one + other.read_bytes() + one)
    check(file, expected)


def test_recordings_of_two_rates_cannot_be_joined(speech, file):
    file.write_bytes(encode(speech, "-f mp3") + encode(speech, "-f mp3 -ar 44100"))
    with pytest.raises(InputError, match="16000 Hz × 1 and 44100 Hz × 1"):
        read_audio(file)


@pytest.mark.parametrize(
    ("options", "mark", "layout", "stated"),
    [
        ("-f wav", b"data", "<I", 5000), ("-f wav", b"data", "<I", 0), ("-f wav -c:a pcm_s24le", b"data", "<I", 3000),
        ("-f wav -c:a adpcm_ms", b"data", "<I", 1024), ("-f aiff", b"SSND", ">I", 5008),
        ("-f au", b".snd\0\0\0 ", ">I", 5000),
    ],
)  # fmt: skip
def test_a_header_that_counts_too_few_samples(speech, file, caplog, options, mark, layout, stated):
    encode(speech, options, file)
    expected, content = decoded(file), bytearray(file.read_bytes())
    struct.pack_into(layout, content, content.index(mark) + len(mark), stated)
    file.write_bytes(content)
    check(file, expected)
    assert ("All are read" in caplog.text) == (stated > 0)


@pytest.mark.parametrize(
    "options", ["-f mp3", "-f ipod", "-f ipod -movflags faststart", "-f webm", "-f flac", "-f w64"]
)
def test_a_truncated_file_is_refused(speech, file, options):
    encode(speech, options, file)
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match=r"audio: .*truncated"):
        read_audio(file)


def test_without_pyav_the_message_names_the_extra(speech, file, monkeypatch):
    encode(speech, "-f ipod", file)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(InputError, match=r"robustam\[media\]"):
        read_audio(file)
