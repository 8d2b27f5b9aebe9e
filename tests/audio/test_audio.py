import shlex
import struct
import tracemalloc

import numpy as np
import pytest
import soundfile

from mixphone.audio.recording import excerpt
from mixphone.audio.samples import map_utterances, native_rate, read_audio, stream_audio
from mixphone.problems import InputError, Problems
from mixphone.utterance import Utterance

RATE = 16000


def chord(rate=RATE, seconds=2.0):
    time = np.arange(round(rate * seconds)) / rate
    return 0.2 * np.sin(2 * np.pi * 313 * time) + 0.1 * np.sin(2 * np.pi * 1207 * time)


def write(path, samples=None, rate=RATE, **options):
    soundfile.write(path, chord(rate) if samples is None else samples, rate, **options)
    return path


def utterance(audio, start=0.0, end=None, name="u"):
    return Utterance(name, str(audio), "hi", name, start, end, where="text:1")


def lengths(*utterances, threads=1):
    problems = Problems()
    results = map_utterances(lambda _, x: len(x), utterances, RATE, problems, threads)
    return [(u.id, length) for u, length in results], list(problems)


def skipped(*utterances):
    results, (problem,) = lengths(*utterances)
    assert (results, problem.severity, problem.where) == ([], "skipped", "text:1")
    return problem.cause


@pytest.mark.parametrize(
    ("kind", "subtype", "rate", "channels", "tolerance"),
    [
        ("WAV", "PCM_16", 16000, 1, 1e-4),
        ("WAV", "PCM_24", 44100, 2, 1e-3),
        ("WAV", "FLOAT", 48000, 3, 1e-3),
        ("WAV", "ULAW", 8000, 1, 0.01),
        ("FLAC", "PCM_16", 22050, 2, 1e-3),
        ("NIST", "PCM_16", 16000, 1, 1e-4),
        ("NIST", "ULAW", 8000, 2, 0.01),
        ("OGG", "VORBIS", 44100, 1, 0.03),
        ("OGG", "OPUS", 48000, 2, 0.03),
        ("MP3", "MPEG_LAYER_III", 44100, 1, 0.03),
    ],
)
def test_every_format_gives_the_same_sound(tmp_path, kind, subtype, rate, channels, tolerance):
    samples = np.tile(chord(rate)[:, None], channels)
    path = write(tmp_path / "a.raw", samples, rate, format=kind, subtype=subtype)
    found = read_audio(path, RATE)
    assert (found.dtype, found.shape) == (np.float32, (2 * RATE,))
    assert np.abs(found - chord())[2000:-2000].max() < tolerance


@pytest.mark.parametrize("subtype", ["VORBIS", "OPUS"])
def test_an_ogg_of_one_page_is_whole(tmp_path, subtype):
    path = write(tmp_path / "a", chord()[:8000], format="OGG", subtype=subtype)
    assert len(read_audio(path, RATE)) == 8000


def test_channels_are_averaged(tmp_path):
    path = write(tmp_path / "a.wav", np.stack([0 * chord(), chord()], axis=1))
    assert read_audio(path, RATE) == pytest.approx(chord() / 2, abs=1e-4)


def test_floats_in_the_range_of_integers_are_scaled_not_clipped(tmp_path):
    path = write(tmp_path / "a.wav", 32768 * chord(), subtype="FLOAT")
    assert np.allclose(read_audio(path, RATE), chord() / np.abs(chord()).max(), atol=1e-5)


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0xFFFFFFFF, 4 * RATE + 100])
def test_the_decoded_length_is_trusted_over_the_header(tmp_path, size):
    path = write(tmp_path / "a.wav")
    data = path.read_bytes()
    path.write_bytes(data[:40] + struct.pack("<I", size) + data[44:])
    assert lengths(utterance(path)) == ([("u", 2 * RATE)], [])


@pytest.mark.parametrize(
    "kind", ["WAV", "AIFF", "AU", "NIST", "FLAC", "MP3", "OGG VORBIS", "OGG OPUS"]
)
def test_a_truncated_file_keeps_only_the_segments_that_it_holds(tmp_path, kind):
    noise = np.random.default_rng(0).uniform(-0.3, 0.3, 8 * RATE)
    options = dict(zip(["format", "subtype"], kind.split(), strict=False))
    path = write(tmp_path / "a", noise, **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    assert "cut short" in skipped(utterance(path))
    assert "cut short" in skipped(utterance(path, 7, 8))
    assert lengths(utterance(path, 0, 1)) == ([("u", RATE)], [])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.mkdir(), "is a directory"),
        (lambda path: path.touch(), "empty"),
        (lambda path: write(path, np.zeros(0)), "empty"),
        (lambda path: write(path, np.zeros(160)), "only 10 ms"),
        (lambda path: path.write_text("<html>Not found</html>"), "not readable as audio"),
        (lambda path: path.write_text("NIST_1A\n pcm,embedded-shorten-v2.00"), "shorten"),
        (lambda path: write(path, np.full(RATE, np.inf), subtype="FLOAT"), "NaN or infinite"),
    ],
)
def test_bad_audio_is_named(tmp_path, make, cause):
    path = tmp_path / "a.wav"
    make(path)
    assert cause in skipped(utterance(path))
    with pytest.raises(InputError, match=f"a.wav: .*{cause}"):
        read_audio(path, RATE)


def test_a_transcript_without_audio_is_listed():
    assert "no audio" in skipped(utterance(""))


def test_digital_silence_is_usable(tmp_path):
    assert lengths(utterance(write(tmp_path / "a.wav", np.zeros(RATE)))) == ([("u", RATE)], [])


def test_a_nan_costs_only_its_own_segment(tmp_path):
    samples = chord(48000, 4)
    samples[1000] = np.nan
    path = write(tmp_path / "a.wav", samples, 48000, subtype="FLOAT")
    assert "NaN" in skipped(utterance(path, 0, 1))
    results, (problem,) = lengths(utterance(path, 2, 3))
    assert results == [("u", RATE)] and "NaN or infinite at 0.02 s" in problem.cause


@pytest.mark.parametrize(("end", "stop"), [(1.5, 24000), (2.005, None), (2.5, None), (None, None)])
def test_segments_are_cut_and_clipped(tmp_path, end, stop):
    path, problems = write(tmp_path / "a.wav"), Problems()
    ((_, samples),) = map_utterances(lambda _, x: x, [utterance(path, 1, end)], RATE, problems)
    assert np.array_equal(samples, read_audio(path, RATE)[RATE:stop])
    assert not list(problems)


@pytest.mark.parametrize(
    ("start", "end", "cause"),
    [
        (1, 2.6, "ends at 2.6 s"),
        (2.1, None, "starts at 2.1 s"),
        (1, 0.5, "from 1 s to 0.5 s"),
        (-1, 1, "from -1 s"),
        (1, 1.01, "only 10 ms"),
    ],
)
def test_impossible_segments_are_listed(tmp_path, start, end, cause):
    assert cause in skipped(utterance(write(tmp_path / "a.wav"), start, end))


def test_upsampling_warns_once_a_recording(tmp_path):
    path = write(tmp_path / "a.wav", rate=8000)
    results, (problem,) = lengths(utterance(path, 0, 1, "a"), utterance(path, 1, 2, "b"))
    assert results == [("a", RATE), ("b", RATE)]
    assert problem.severity == "warning" and "8000 to 16000" in problem.cause


def test_threads_change_nothing(tmp_path):
    for i in range(0, 30, 2):
        write(tmp_path / f"{i}.wav", chord(seconds=(30 - i) / 10))
    utterances = [utterance(tmp_path / f"{i}.wav", name=str(i)) for i in range(30)]
    assert lengths(*utterances, threads=3) == lengths(*utterances)


def test_a_command_runs_once_for_all_its_segments(tmp_path):
    write(tmp_path / "a.wav")
    command = f"cd {shlex.quote(str(tmp_path))} && echo ran >> log && cat a.wav |"
    results, _ = lengths(utterance(command, 0, 1, "a"), utterance(command, 1, None, "b"))
    assert results == [("a", RATE), ("b", RATE)]
    assert (tmp_path / "log").read_text() == "ran\n"
    assert "status 3: oops" in skipped(utterance("echo oops >&2; exit 3 |"))


def test_a_file_name_is_never_a_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write(tmp_path / "录音 'a' $(touch ran) |", format="WAV")
    assert len(read_audio(path, RATE)) == 2 * RATE
    assert not (tmp_path / "ran").exists()


def test_a_long_recording_is_not_held_at_its_own_rate(tmp_path):
    path = write(tmp_path / "a.wav", np.zeros((60 * 48000, 2), np.int16), 48000)
    tracemalloc.start()
    samples = read_audio(path, RATE)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2 * samples.nbytes


def test_native_rate_is_the_commonest(tmp_path):
    paths = [write(tmp_path / f"{i}.wav", rate=r) for i, r in enumerate([8000, 22050, 22050])]
    missing = [utterance(tmp_path / "missing.wav"), utterance("")]
    assert native_rate([*map(utterance, paths), *missing]) == 22050
    assert native_rate([*map(utterance, paths[:2])]) == 8000
    assert native_rate(missing) is None


@pytest.mark.parametrize(
    ("kind", "subtype", "rate", "gain"),
    [
        ("WAV", "PCM_16", RATE, 1),
        ("FLAC", "PCM_24", 44100, 1),
        ("WAV", "FLOAT", 22050, 32768),
        ("MP3", "MPEG_LAYER_III", 22050, 1),
    ],
)
def test_a_stream_has_the_samples_of_the_whole(tmp_path, kind, subtype, rate, gain):
    rising = gain * chord(rate, 9) * np.linspace(0, 1, 9 * rate)
    path = write(tmp_path / "a", np.c_[rising, rising / 2], rate, format=kind, subtype=subtype)
    blocks = list(stream_audio(path, RATE))
    assert len(blocks) > 1
    assert np.array_equal(np.concatenate(blocks), read_audio(path, RATE))


@pytest.mark.parametrize("subtype", ["PCM_16", "FLOAT"])
def test_a_stream_takes_constant_memory(tmp_path, subtype):
    def peak(seconds):
        path = write(tmp_path / "a.wav", np.zeros((seconds * 22050, 2)), 22050, subtype=subtype)
        tracemalloc.start()
        assert sum(map(len, stream_audio(path, RATE))) == seconds * RATE
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    assert peak(120) < 1.2 * peak(20)


def test_a_stream_goes_on_past_nan_and_warns_of_truncation(tmp_path):
    samples = chord()
    samples[5] = np.nan
    path = write(tmp_path / "a.wav", samples, subtype="FLOAT")
    path.write_bytes(path.read_bytes()[: -4 * RATE])
    with pytest.warns(match="a.wav: the audio is cut short at 1.00 s"), pytest.warns(match="NaN"):
        found = np.concatenate(list(stream_audio(path, RATE)))
    assert np.allclose(found, np.nan_to_num(samples[:RATE]))


@pytest.mark.parametrize("kind", ["WAV", "FLAC", "NIST", "MP3", "OGG VORBIS", "OGG OPUS"])
def test_an_excerpt_is_that_part_of_the_whole(tmp_path, kind):
    options = dict(zip(["format", "subtype"], kind.split(), strict=False))
    samples = chord(24000, 6) * np.linspace(0, 1, 6 * 24000)
    path = write(tmp_path / "a", samples, 24000, **options)
    found = excerpt(str(path), RATE, 3.25, 1)
    assert np.abs(found - read_audio(path, RATE)[52000:68000])[3000:].max() < 0.01
    assert len(excerpt(str(path), RATE, 5.5, 9)) == RATE // 2
    with pytest.raises(InputError, match="no audio from 7 s on"):
        excerpt(str(path), RATE, 7, 1)
