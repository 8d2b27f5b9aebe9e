import pytest

from reviewing import Review, record, serving


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    """Where a server keeps its secret and its port, instead of the user's own cache."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setattr("mixphone.review.server.cache_folder", lambda name: folder)
    return folder


@pytest.fixture
def audio(tmp_path):
    return record(tmp_path / "talk.wav")


@pytest.fixture
def review(audio, tmp_path):
    return Review(tmp_path / "review", audio)


@pytest.fixture
def server(review):
    with serving(review) as server:
        yield server
