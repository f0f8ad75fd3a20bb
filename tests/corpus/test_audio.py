import struct
import tracemalloc

import numpy as np
import pytest
import soundfile

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.channels import MIXED
from robustam_cli.corpus.io.audio import LONG_FILE, RawFormat, read_audio, stream_audio
from robustam_cli.features.settings import DEFAULT_CONFIG

from support.signals import babble, read_features, write_wav

SAMPLES = babble(48000)
LOSSLESS = [
    ("WAV", "PCM_16"), ("WAV", "PCM_24"), ("WAV", "PCM_32"), ("WAV", "FLOAT"), ("WAV", "DOUBLE"),
    ("WAVEX", "PCM_16"), ("RF64", "PCM_16"), ("FLAC", "PCM_16"), ("FLAC", "PCM_24"), ("NIST", "PCM_16"),
    ("AIFF", "PCM_16"), ("AU", "PCM_16"), ("HTK", "PCM_16"),
]  # fmt: skip
LOSSY = [
    ("OGG", "VORBIS"), ("OGG", "OPUS"), ("MP3", "MPEG_LAYER_III"), ("WAV", "ULAW"), ("WAV", "PCM_U8"),
    ("NIST", "ULAW"),
]  # fmt: skip


def save(folder, container, coding, samples=SAMPLES):
    """The name says nothing of the format."""
    soundfile.write(
        folder / "audio",
        samples / 32768 if coding in "FLOAT DOUBLE" else samples,
        16000,
        coding,
        format=container,
    )
    return folder / "audio"


@pytest.mark.parametrize(("container", "coding"), LOSSLESS)
def test_lossless_formats_give_the_samples_back(tmp_path, container, coding):
    path = save(tmp_path, container, coding)
    audio = read_audio(path)
    assert audio.rate == 16000 and audio.samples.dtype == np.int16
    np.testing.assert_array_equal(audio.samples, SAMPLES)
    np.testing.assert_array_equal(read_audio(path, (1000, 2999)).samples, SAMPLES[1000:3000])


@pytest.mark.parametrize(("container", "coding"), LOSSY)
def test_lossy_formats_give_the_shorts_that_soundfile_does(tmp_path, container, coding):
    path = save(tmp_path, container, coding)
    with soundfile.SoundFile(path) as file:
        np.testing.assert_array_equal(read_audio(path).samples, file.read(file.frames, dtype="int16"))


def test_a_lossy_peak_is_clipped_and_not_wrapped(tmp_path):
    square = np.where(np.arange(16000) % 200 < 100, 32767, -32767).astype(np.int16)
    path = save(tmp_path, "OGG", "VORBIS", square)
    floats, _ = soundfile.read(path)
    assert floats.max() > 1
    np.testing.assert_allclose(read_audio(path).samples, floats.clip(-1, 1) * 32767, atol=1.01)


@pytest.mark.parametrize("container", ["WAV", "FLAC", "NIST"])
def test_channels_are_averaged_unless_one_is_chosen(tmp_path, container):
    path = save(tmp_path, container, "PCM_16", np.array([[100, 201], [-100, -201], [30000, 30000]], np.int16))
    assert read_audio(path).samples.tolist() == [150, -150, 30000]
    assert read_audio(path, channel=1).samples.tolist() == [201, -201, 30000]


def test_only_channels_that_differ_are_warned_of(tmp_path, caplog):
    path = save(tmp_path, "WAV", "PCM_16", np.c_[SAMPLES, SAMPLES + 1])
    read_audio(path)
    save(tmp_path, "WAV", "PCM_16", np.c_[SAMPLES, SAMPLES[::-1]])
    read_audio(path, channel=0), read_audio(path, channel=MIXED)
    assert not caplog.text
    read_audio(path)
    assert "audio: its channels differ" in caplog.text
    with pytest.raises(InputError, match="has 2 channels, so no channel 3"):
        read_audio(path, channel=2)


@pytest.mark.parametrize("tail", [b"LIST\4\0\0\0INFO", b"TAG".ljust(128), bytes(500), b"ID3\3\0\0\0\0\0\1x"])
def test_what_follows_a_wavs_samples_is_not_taken_for_more(tmp_path, caplog, tail):
    path = save(tmp_path, "WAV", "PCM_16")
    path.write_bytes(path.read_bytes() + tail)
    np.testing.assert_array_equal(read_audio(path).samples, SAMPLES)
    assert not caplog.text


def test_raw_audio_is_read_as_described(tmp_path):
    (tmp_path / "a").write_bytes(b"header" + SAMPLES.astype(">i2").tobytes())
    audio = read_audio(tmp_path / "a", raw=RawFormat(8000, big_endian=True, header_size=6))
    assert audio.rate == 8000
    np.testing.assert_array_equal(audio.samples, SAMPLES)
    with pytest.raises(InputError, match="SOURCEFORMAT = NOHEAD"):
        read_audio(tmp_path / "a")


def test_shorten_is_refused_with_its_cure(tmp_path):
    header = b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
    (tmp_path / "a").write_bytes(header.ljust(2000))
    with pytest.raises(InputError, match=r"shorten.*sph2pipe"):
        read_audio(tmp_path / "a")


@pytest.mark.parametrize(("container", "coding"), LOSSLESS + LOSSY)
def test_a_truncated_file_is_refused(tmp_path, container, coding):
    path = save(tmp_path, container, coding)
    content = path.read_bytes()
    for size in (len(content) * 9 // 10, len(content) // 2, 30):
        path.write_bytes(content[:size])
        with pytest.raises(InputError, match=r"audio: .*truncated"):
            read_audio(path)


def test_a_wav_written_to_a_pipe_is_read_to_its_end(tmp_path):
    content = write_wav(tmp_path / "a.wav").read_bytes()
    odd_chunk = b"LIST" + struct.pack("<I", 3) + b"abc\0"
    (tmp_path / "a.wav").write_bytes(content[:36] + odd_chunk + b"data\xff\xff\xff\xff" + content[44:])
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wav").samples, babble())


@pytest.mark.parametrize("value", [np.nan, 12000.0])
def test_float_audio_far_past_full_scale_is_refused(tmp_path, value):
    soundfile.write(tmp_path / "a.wav", np.array([0, value]), 16000, "FLOAT")
    with pytest.raises(InputError, match="full scale is 1"):
        read_audio(tmp_path / "a.wav")


@pytest.mark.parametrize(
    ("container", "offset", "claim", "fault"),
    [
        ("WAV", 40, struct.pack("<I", 0xF0000000), "promises 4026531840 bytes"),
        ("WAV", 40, struct.pack("<I", 96001), "promises 96001 bytes of samples and it holds 96000"),
        ("WAV", 16, struct.pack("<I", 0xFFFFFFF0), "header is truncated or damaged"),
        ("WAV", 22, struct.pack("<H", 0), "header is truncated or damaged"),
        ("WAV", 22, struct.pack("<H", 65535), "header is truncated or damaged"),
        ("WAV", 24, struct.pack("<I", 0), "no sample rate"),
        ("WAV", 24, struct.pack("<I", 1), "not one of speech"),
        ("WAV", 24, struct.pack("<I", 0xFFFFFFFF), "not one of speech"),
        ("FLAC", 21, b"\xff" * 5, "an utterance may last 12"),
        ("FLAC", 22, struct.pack(">I", 600_000_000), "truncated"),
        ("AU", 8, struct.pack(">I", 0x70000000), "truncated"),
        ("HTK", 0, struct.pack(">I", 0x7FFFFFFF), "truncated"),
    ],
)
def test_a_hostile_header_is_refused_in_little_memory(tmp_path, container, offset, claim, fault):
    path = save(tmp_path, container, "PCM_16")
    content = path.read_bytes()
    path.write_bytes(content[:offset] + claim + content[offset + len(claim) :])
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=fault):
            read_features(path, DEFAULT_CONFIG | Config.of(SAMPLERATE=16000))
        assert tracemalloc.get_traced_memory()[1] < 20 << 20
    finally:
        tracemalloc.stop()


def test_a_long_wav_is_read_in_blocks_to_the_same_samples(tmp_path):
    samples = np.tile(SAMPLES, 180)
    blocks, _ = stream_audio(save(tmp_path, "WAV", "PCM_16", samples), 1 << 20)
    assert (tmp_path / "audio").stat().st_size > LONG_FILE
    np.testing.assert_array_equal(np.concatenate(list(blocks)), samples)
