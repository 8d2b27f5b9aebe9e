"""Files that were joined, left unfinished or damaged are read whole, and keep their clock."""

import io
import re
import struct
import sys
import tracemalloc
import warnings
from functools import cache

import av
import numpy as np
import pytest
import soundfile
from scipy.signal import correlate

from mixphone.audio.decoding import ogg
from mixphone.audio.recording import excerpt
from mixphone.audio.samples import map_utterances, read_audio, stream_audio
from mixphone.audio.stream import Source
from mixphone.formats.text import Uncut
from mixphone.problems import Problems
from mixphone.utterance import Utterance

RATE, SECONDS = 16000, 12
VARIABLE = {"flags": "+qscale", "global_quality": "472"}
FFMPEG = {
    "mp3": ("mp3", "libmp3lame", VARIABLE, {}),
    "mp3 without length": ("mp3", "libmp3lame", VARIABLE, {"write_xing": "0"}),
    "mp3 at a constant rate": ("mp3", "libmp3lame", {"b": "32000"}, {"write_xing": "0"}),
    "mp3 in wav": ("wav", "libmp3lame", {"b": "32000"}, {}),
    "mp2": ("mp2", "mp2", {"b": "64000"}, {}),
    "aac": ("adts", "aac", {"aac_coder": "fast", "b": "24000"}, {}),
    "m4a": ("ipod", "aac", {"aac_coder": "fast", "b": "24000"}, {}),
    "opus": ("ogg", "libopus", {"compression_level": "0"}, {}),
    "flac in ogg": ("ogg", "flac", {}, {}),
}
LIBSNDFILE = {"vorbis": ("VORBIS", None, "OGG"), "flac": (None, None, "FLAC")}
LIBSNDFILE |= {"wav": (None, None, "WAV")}
TAGS = b"TAG" + bytes(125) + b"ID3\3\0\0\0\0\x40\0" + b"\xff\xfb\x90" * 2730 + bytes(2)

pytestmark = pytest.mark.filterwarnings("error")


def sweep(rate=RATE, start=0, end=SECONDS):
    """No two stretches are alike, so a shift in time shows."""
    time = np.arange(start * rate, end * rate) / rate
    return (0.3 * np.sin(2 * np.pi * (200 + 100 * time) * time)).astype(np.float32)


@cache
def encoded(kind, start=0, end=SECONDS, rate=RATE, channels=1):
    samples, file = np.tile(sweep(rate, start, end), (channels, 1)), io.BytesIO()
    if not start:  # large first frames, from which a length would be guessed too short
        samples[:, : rate // 4] = np.random.default_rng(0).uniform(-0.5, 0.5, rate // 4)
    if kind in LIBSNDFILE:
        soundfile.write(file, samples.T, rate, *LIBSNDFILE[kind])
        return file.getvalue()
    (muxer, codec, settings, options), layout = FFMPEG[kind], ["mono", "stereo"][channels - 1]
    with av.open(file, "w", muxer, options=options) as container:
        stream = container.add_stream(codec, rate, options=settings, layout=layout)
        frame = av.AudioFrame.from_ndarray(samples, "fltp", layout)
        frame.rate, frame.pts = rate, 0
        container.mux(stream.encode(frame) + stream.encode(None))
    return file.getvalue()


def holed(data, filling=bytes(1500), share=0.4, size=1500):
    start = int(share * len(data))
    return data[:start] + filling + data[start + size :]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "talk"


def heard(path, data=None):
    """The samples of a stream, and its warnings."""
    if data is not None:
        path.write_bytes(data)
    with warnings.catch_warnings(record=True, action="always") as caught:
        samples = np.concatenate(list(stream_audio(path, RATE)))
    return samples, "\n".join(str(warning.message) for warning in caught)


def place(samples, second=SECONDS - 2):
    """When the sweep's quarter of a second from `second` on is heard."""
    return correlate(samples, sweep(RATE, second, second + 0.25), "valid").argmax() / RATE


def stretches(message):
    return [tuple(map(float, pair)) for pair in re.findall(r"from (\S+) s to (\S+) s", message)]


def used(*utterances):
    problems = Problems()
    results = map_utterances(lambda _, samples: samples, utterances, RATE, problems)
    return {utterance.id: samples for utterance, samples in results}, list(problems)


def test_an_mp3_with_no_length_is_read_to_its_end(path):
    samples, said = heard(path, encoded("mp3 without length"))
    assert (len(samples) / RATE, said) == (pytest.approx(SECONDS, abs=0.15), "")
    assert place(excerpt(str(path), RATE, 9, 2)) == pytest.approx(place(samples) - 9, abs=0.001)


@pytest.mark.parametrize(
    ("kind", "between", "tolerance"),
    [
        ("mp3", b"", 0.001),
        ("mp3", TAGS, 0.001),
        ("mp3", bytes(5000), 0.001),
        ("mp3 without length", TAGS, 0.2),  # which does not tell of its encoder's padding
        ("aac", TAGS, 0.2),
        ("m4a", b"", 0.1),
        ("opus", b"", 0.001),
        ("vorbis", TAGS, 0.001),
        ("flac", b"", 0.001),
        ("wav", b"", 0.001),
    ],
    ids=lambda value: len(value) if isinstance(value, bytes) else None,
)
@pytest.mark.parametrize("second", [{}, {"rate": 24000, "channels": 2}], ids=["alike", "unlike"])
def test_joined_files_are_read_in_turn(path, kind, between, tolerance, second):
    samples, said = heard(path, encoded(kind, end=3) + between + encoded(kind, 3, 6, **second))
    assert (place(samples, 5), said) == (pytest.approx(5, abs=tolerance), "")
    assert len(samples) / RATE == pytest.approx(6, abs=1.5 * tolerance)
    assert np.array_equal(samples, read_audio(path, RATE))
    assert place(excerpt(str(path), RATE, 4, 2), 5) == pytest.approx(1, abs=tolerance + 0.1)


def test_a_chain_may_change_its_codec(path):
    samples, said = heard(path, encoded("vorbis", end=3) + encoded("opus", 3, 6))
    assert (place(samples, 5), said) == (pytest.approx(5, abs=0.001), "")


@pytest.mark.parametrize("kind", sorted({*FFMPEG, *LIBSNDFILE} - {"wav", "flac in ogg"}))
@pytest.mark.parametrize("noise", [False, True])
def test_damage_is_named_and_what_follows_keeps_its_time(path, kind, noise):
    clean, _ = heard(path, encoded(kind))
    filling = np.random.default_rng(0).bytes(1500) if noise else bytes(1500)
    samples, said = heard(path, holed(encoded(kind), filling, 0.6 if kind == "vorbis" else 0.4))
    tolerance = 0.25 if kind in ("mp3 without length", "aac") else 0.001
    assert place(samples) == pytest.approx(place(clean), abs=tolerance)
    ((start, end),) = stretches(said)
    assert str(path) in said and 1 < start < end < 10
    assert not samples[round((start + 0.01) * RATE) : round((end - 0.01) * RATE)].any()
    assert np.allclose(samples[: round((start - 0.1) * RATE)], clean[: round((start - 0.1) * RATE)])


@pytest.mark.parametrize("kind", ["mp3", "opus", "flac"])
def test_bytes_that_were_dropped_keep_their_time_too(path, kind):
    samples, said = heard(path, holed(encoded(kind), b""))
    assert place(samples) == pytest.approx(10, abs=0.001)
    assert stretches(said) and "estimate" not in said


@pytest.mark.parametrize("kind", ["mp3", "opus", "flac", "flac in ogg"])
def test_half_of_a_file_may_be_damaged(path, kind):
    size = len(encoded(kind)) // 2
    samples, said = heard(path, holed(encoded(kind), bytes(size), 0.2, size))
    assert place(samples, 11) == pytest.approx(11, abs=0.001) and stretches(said)


@pytest.mark.parametrize("kind", ["mp3", "opus", "flac"])
def test_each_fault_of_a_file_is_named(path, kind):
    data = holed(holed(encoded(kind), bytes(600), 0.25, 600), bytes(600), 0.6, 600)
    samples, said = heard(path, data[: len(data) * 19 // 20])
    assert len(stretches(said)) == 2 and "cut short at 1" in said
    assert ("estimate" in said) == (kind == "mp3")
    assert place(samples, 9) == pytest.approx(9, abs=0.25 if kind == "mp3" else 0.001)


@pytest.mark.parametrize(("shift", "time"), [(-1, 10), (96000, 12)])
def test_opus_with_an_uneven_clock_is_followed(path, shift, time):
    data, pages = encoded("opus"), []
    for page in ogg._pages(io.BytesIO(data)):
        edited = bytearray(data[page.start : page.end])
        edited[6:14], edited[22:26] = (
            struct.pack("<q", page.granule + shift * (page.number > 5)),
            bytes(4),
        )
        pages.append(edited[:22] + ogg._checksum(edited) + edited[26:])
    samples, said = heard(path, b"".join(pages))
    assert place(samples) == pytest.approx(time, abs=0.001) and bool(said) == (shift > 0)


def test_a_broadcast_that_was_joined_midway_is_not_damaged(path):
    data = encoded("opus")
    starts = [found.start() for found in re.finditer(b"OggS", data)]
    samples, said = heard(path, data[: starts[2]] + data[starts[7] :])
    assert (place(samples), said) == (pytest.approx(5, abs=0.02), "")


def test_an_ogg_whose_last_page_is_not_marked_is_whole(path):
    """Android's recorder, and so many a voice message, leaves the mark out."""
    data = encoded("opus")
    path.write_bytes(unmarked := data[: data.rindex(b"OggS")])
    assert len(read_audio(path, RATE)) / RATE == pytest.approx(SECONDS, abs=0.02)
    samples, said = heard(path, unmarked + unmarked)
    assert (len(samples) / RATE, said) == (pytest.approx(2 * SECONDS, abs=0.04), "")


@pytest.mark.parametrize("kind", ["mp3", "flac", "opus", "vorbis"])
def test_a_file_that_was_cut_and_then_joined_is_named(path, kind):
    first = encoded(kind, end=3)
    _, said = heard(path, first[: len(first) * 3 // 4] + encoded(kind, 3, 6))
    assert "later times may be" in said and "cut short" not in said


@pytest.mark.parametrize("kind", ["mp3", "aac"])
def test_damage_to_the_first_frames_keeps_its_time(path, kind):
    with av.open(io.BytesIO(data := encoded(kind))) as file:
        start = next(file.demux()).pos
    samples, said = heard(path, data[:start] + bytes(1500) + data[start + 1500 :])
    assert place(samples) == pytest.approx(10, abs=0.1) and stretches(said)[0][0] == 0


@pytest.mark.parametrize("kind", ["wav", "flac", "vorbis"])
def test_a_tag_before_joined_files_hides_none_of_them(path, kind):
    tag = b"ID3\3\0\0\0\0\0\x0a" + bytes(10)
    samples, said = heard(path, tag + encoded(kind, end=3) + encoded(kind, 3, 6))
    assert (place(samples, 5), said) == (pytest.approx(5, abs=0.001), "")


def test_an_m4a_may_be_joined_to_one_whose_lengths_have_64_bits(path):
    first = encoded("m4a", end=3)
    spare = first.index(b"free") - 4  # a box that FFmpeg keeps for this purpose
    box = struct.pack(">I4sQ", 1, b"mdat", int.from_bytes(first[spare + 8 : spare + 12]) + 8)
    samples, _ = heard(path, first[:spare] + box + first[spare + 16 :] + encoded("m4a", 3, 6))
    assert place(samples, 5) == pytest.approx(5, abs=0.1)


def test_a_wav_may_hold_an_mp3_of_variable_rate_after_other_chunks(path):
    wav, mp3 = encoded("mp3 in wav"), encoded("mp3 without length")
    body = b"WAVEJUNK\4\0\0\0junk" + wav[12 : wav.index(b"data") + 4] + struct.pack("<I", len(mp3))
    samples, said = heard(path, b"RIFF" + struct.pack("<I", len(body + mp3)) + body + mp3)
    assert (len(samples) / RATE, said) == (pytest.approx(SECONDS, abs=0.15), "")


def test_damage_costs_only_the_utterances_that_it_touches(path):
    path.write_bytes(holed(encoded("flac")))
    results, (warning, skipped) = used(
        Utterance("late", str(path), "hi", "s", 10, 11),
        Utterance("hit", str(path), "hi", "s", 3, 7),
        Utterance("untranscribed", str(path), "", "s"),
        Uncut("uncut", str(path), "hi", "s"),
    )
    assert list(results) == ["late", "untranscribed", "uncut"]
    assert np.allclose(results["late"], sweep(RATE, 10, 11), atol=1e-4)
    assert (skipped.severity, warning.severity) == ("skipped", "warning")
    assert skipped.cause.startswith("hit") and stretches(skipped.cause) == stretches(warning.cause)


@pytest.mark.parametrize("updated", [False, True])
@pytest.mark.parametrize(
    "kind",
    [
        "WAV PCM_24",
        "WAV PCM_16 BIG",
        "WAV IMA_ADPCM",
        "WAVEX FLOAT",
        "RF64 PCM_16",
        "W64 PCM_16",
        "AIFF PCM_16",
        "AIFF PCM_16 LITTLE",
        "AU ULAW",
        "CAF PCM_24",
        "NIST PCM_16",
    ],
)
def test_a_recorder_may_stop_before_it_finishes_the_header(path, kind, updated):
    container, subtype, *endian = kind.split()
    stereo = np.tile(sweep(end=3)[:, None], 2)
    with soundfile.SoundFile(path, "w", RATE, 2, subtype, *endian, format=container) as file:
        file.write(stereo[:RATE])
        header = path.read_bytes()[:4096]
    if updated:  # some recorders write the length so far, now and then
        header = path.read_bytes()[:4096]
    soundfile.write(path, stereo, RATE, subtype, *endian, format=container)
    whole = read_audio(path, RATE)
    samples, said = heard(path, header + path.read_bytes()[4096:])
    assert np.array_equal(samples, whole) and not said


@pytest.mark.parametrize(
    "after", [b"LIST" + struct.pack("<I", 9000) + b"x" * 9000, TAGS, b"?" * 99]
)
def test_what_follows_a_wav_is_not_always_audio(path, after):
    assert len(heard(path, encoded("wav", end=3) + after)[0]) == 3 * RATE


@pytest.mark.skipif(sys.platform == "win32", reason="its files are not sparse by default")
@pytest.mark.parametrize("size", [None, 0, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wav_of_over_4_gb_has_its_end(path, size):
    """The file is sparse, and a size of None has wrapped round."""
    soundfile.write(path, np.tile(sweep(end=1)[:, None], 2), RATE, "PCM_24", format="WAV")
    header, samples, second = path.read_bytes()[:40], path.read_bytes()[44:], 45_000
    size = (second + 1) * len(samples) % 2**32 if size is None else size
    try:
        with path.open("wb") as file:
            file.write(header + struct.pack("<I", size))
            file.seek(second * len(samples), io.SEEK_CUR)
            file.write(samples)
        assert np.allclose(excerpt(str(path), RATE, second, 9), sweep(end=1), atol=1e-6)
    finally:
        path.unlink()


def test_segments_are_cut_in_constant_memory(path):
    def peak(seconds):
        soundfile.write(path, np.zeros(seconds * RATE, np.int16), RATE, format="WAV")
        starts = [seconds - 3, 0, 0.5, seconds / 2]
        utterances = [Utterance(str(at), str(path), "hi", "s", at, at + 1) for at in starts]
        tracemalloc.start()
        assert list(used(*utterances)[0]) == list(map(str, starts))
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    assert peak(600) < 1.2 * peak(60)


def test_segments_in_any_order_have_their_own_samples(path):
    whole, _ = heard(path, encoded("wav"))
    spans = np.sort(np.random.default_rng(0).integers(0, SECONDS * 10, (40, 2))) + np.array([0, 1])
    utterances = [
        Utterance(str(n), str(path), "hi", "s", *span / 10) for n, span in enumerate(spans)
    ]
    for samples, (start, end) in zip(used(*utterances)[0].values(), spans * 1600, strict=True):
        assert np.array_equal(samples, whole[start:end])


@pytest.mark.parametrize(
    ("gain", "value", "count"),
    [(1, 1e6, 1), (1, -50, 1), (1, 3e38, 200), (32768, 1e12, 1), (1, np.nan, 1), (1, -np.inf, 9)],
)
def test_corrupt_floats_are_named_and_change_nothing_else(path, gain, value, count):
    soundfile.write(path, samples := gain * sweep(end=3), RATE, "FLOAT", format="WAV")
    clean, _ = heard(path)
    samples[RATE : RATE + count], clean[RATE : RATE + count] = value, 0
    soundfile.write(path, samples, RATE, "FLOAT", format="WAV")
    found, said = heard(path)
    cause = "far beyond full scale" if np.isfinite(value) else "NaN or infinite"
    assert np.array_equal(found, clean) and re.search(f"{cause} (at|from) 1.00 s", said)
    with pytest.warns(match=cause):
        assert np.array_equal(np.concatenate([*Source(samples, RATE, RATE, None).blocks()]), clean)
    results, _ = used(Utterance("u", str(path), "hi", "s"))
    assert np.array_equal(results["u"], clean) if np.isfinite(value) else not results


def test_random_bytes_in_floats_are_one_stretch(path):
    soundfile.write(path, sweep(), RATE, "FLOAT", format="WAV")
    samples, said = heard(
        path, holed(path.read_bytes(), np.random.default_rng(0).bytes(64000), size=64000)
    )
    assert np.array_equal(samples[6 * RATE :], sweep(start=6))
    assert np.ravel(stretches(said))[[0, -1]] == pytest.approx([4.8, 5.8], abs=0.01)


def test_a_float_recorder_may_exceed_full_scale(path):
    samples = sweep() * np.r_[np.ones(11 * RATE), np.linspace(1, 100, RATE)]
    soundfile.write(path, samples, RATE, "FLOAT", format="WAV")
    found, said = heard(path)
    assert np.allclose(found, samples / np.abs(samples).max(), atol=1e-6) and not said
