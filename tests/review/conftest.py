import threading

import pytest

from mixphone.review.server import Server
from reviewing import Review, record


@pytest.fixture
def audio(tmp_path):
    return record(tmp_path / "talk.wav")


@pytest.fixture
def review(audio, tmp_path):
    return Review(tmp_path / "review", audio)


@pytest.fixture
def server(review):
    with Server(review.site) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()
