import tracemalloc

import av
import numpy as np
import pytest

from mixphone.audio.recording import excerpt, header_rate
from mixphone.audio.samples import read_audio, stream_audio
from mixphone.problems import InputError

RATE = 16000
INDEX_FIRST = {"movflags": "faststart"}

pytestmark = pytest.mark.filterwarnings("error")


def sweep(rate=RATE, seconds=3):
    """No two stretches are alike, so a shift in time shows."""
    time = np.arange(seconds * rate) / rate
    return 0.3 * np.sin(2 * np.pi * (200 + 150 * time / seconds) * time)


def write(
    path,
    codec="aac",
    rate=RATE,
    gains=(1,),
    seconds=3,
    picture=0,
    delay=0,
    options=None,
    title=None,
):
    """`picture` is the video's length, and `delay` the sound's start, both in seconds."""
    with av.open(str(path), "w", options=options) as file:
        layout = {1: "mono", 2: "stereo", 6: "5.1", 8: "7.1(wide)"}[len(gains)]
        video = file.add_stream("mpeg4", 5, width=32, height=32) if picture else None
        sound = file.add_stream(codec, rate, layout=layout) if codec else None
        if title:
            file.metadata["title"] = sound.metadata["title"] = title
        black = np.zeros((32, 32, 3), np.uint8)
        for _ in range(5 * picture):
            file.mux(video.encode(av.VideoFrame.from_ndarray(black)))
        if sound:
            samples = np.outer(gains, sweep(rate, seconds)).astype(np.float32)
            frame = av.AudioFrame.from_ndarray(samples, "fltp", layout)
            frame.rate, frame.pts = rate, delay * rate
            file.mux(sound.encode(frame))
        for stream in file.streams:
            file.mux(stream.encode(None))
    return path


def assert_close(found, expected):
    """A codec pads its last frame, and blurs the edges."""
    assert 0 <= len(found) - len(expected) < 0.1 * RATE
    assert np.std((found[: len(expected)] - expected)[1000:-1000]) < 0.02


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("a.m4a", {}),
        ("a.m4a", {"rate": 44100, "gains": (0, 2)}),
        ("a.m4a", {"codec": "alac", "gains": (1,) * 6}),
        ("a.mp4", {"rate": 48000, "gains": (1, 1), "picture": 3}),
        ("a.mp4", {"picture": 9}),
        ("a.mov", {"codec": "pcm_f32le", "picture": 3}),
        ("a.webm", {"codec": "libopus", "rate": 48000}),
        ("a.mkv", {"codec": "flac", "picture": 3}),
        ("a.mov", {"codec": "pcm_u8", "gains": (1, 1)}),
        ("a.mov", {"codec": "pcm_s24le"}),
        ("a.mov", {"codec": "pcm_f64le"}),
        ("a.m4a", {"codec": "alac", "gains": (1,) * 8}),
    ],
)
def test_phones_and_cameras_give_the_same_sound(tmp_path, name, settings):
    path = write(tmp_path / name, **settings).rename(tmp_path / "录音 %d: $(a).wav")
    whole = read_audio(path, RATE)
    assert whole.dtype == np.float32
    assert_close(whole, sweep())
    assert np.array_equal(np.concatenate(list(stream_audio(path, RATE))), whole)
    assert header_rate(str(path)) == settings.get("rate", RATE)
    for start in (0.25, 1.5):
        found = excerpt(str(path), RATE, start, 1)
        place = np.correlate(whole, found).argmax()  # Matroska's clock is in milliseconds
        assert abs(place - start * RATE) <= RATE / 1000
        assert_close(found, sweep()[place:][:RATE])
    with pytest.raises(InputError, match="no audio from 20 s on"):
        excerpt(str(path), RATE, 20, 1)


@pytest.mark.parametrize("name", ["a.m4a", "a.mp4", "a.mkv"])
def test_tags_that_are_not_utf8_do_no_harm(tmp_path, name):
    path = write(tmp_path / name, title="Cancion")
    data = path.read_bytes()
    assert b"Cancion" in data
    path.write_bytes(data.replace(b"Cancion", "Canción".encode("latin-1")))
    assert np.array_equal(read_audio(path, RATE), read_audio(write(tmp_path / f"b{name}"), RATE))


def test_sound_that_starts_late_keeps_the_clock_of_the_picture(tmp_path):
    path = write(tmp_path / "a.mp4", picture=5, delay=2)
    assert_close(read_audio(path, RATE), np.r_[np.zeros(2 * RATE), sweep()])


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("a.m4a", {"options": INDEX_FIRST}),
        ("a.mp4", {"options": INDEX_FIRST, "picture": 8}),
        ("a.mkv", {"codec": "flac"}),
    ],
)
def test_a_truncated_file_gives_what_it_holds_with_a_warning(tmp_path, name, settings):
    path = write(tmp_path / name, seconds=8, **settings)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.warns(UserWarning, match=f"{name}: the audio is cut short"):
        found = np.concatenate(list(stream_audio(path, RATE)))
    assert 3 * RATE < len(found) < 7 * RATE
    assert_close(found[: 3 * RATE], sweep(seconds=8)[: 3 * RATE])
    with pytest.raises(InputError, match="cut short"):
        read_audio(path, RATE)


def test_a_file_that_lost_its_index_is_named(tmp_path):
    path = write(tmp_path / "a.m4a")
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match=r"a\.m4a: not readable as audio.*copy the file again"):
        read_audio(path, RATE)


def test_a_damaged_packet_costs_only_its_own_sound(tmp_path):
    path = write(tmp_path / "a.m4a")
    with av.open(str(path)) as file:
        packet = bytes(list(file.demux())[8])
    path.write_bytes(path.read_bytes().replace(packet, b"\xff" * len(packet)))
    with pytest.warns(match="damaged from 0.45 s to 0.51 s"):
        found = np.concatenate(list(stream_audio(path, RATE)))
    assert_close(found[RATE:], sweep()[RATE:])


def test_a_video_without_sound_is_named(tmp_path):
    with pytest.raises(InputError, match=r"a\.mp4: it has a picture but no sound"):
        read_audio(write(tmp_path / "a.mp4", codec=None, picture=1), RATE)


def test_a_playlist_opens_no_other_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a.m4a")
    (tmp_path / "list.wav").write_text("ffconcat version 1.0\nfile a.m4a\n")
    with pytest.raises(InputError, match="not readable as audio"):
        read_audio("list.wav", RATE)


def test_a_stream_never_holds_much_of_the_recording(tmp_path):
    def peak(seconds):
        path = write(tmp_path / "a.m4a", "alac", seconds=seconds)
        tracemalloc.start()
        assert sum(map(len, stream_audio(path, RATE))) == seconds * RATE
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    assert peak(20) * 1.2 > peak(80)
