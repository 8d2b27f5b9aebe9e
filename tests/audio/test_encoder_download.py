"""Fetching an encoder from a mock of Hugging Face's hub."""

import json
from fnmatch import fnmatchcase

import pytest

from mixphone.audio.encoder import Encoder
from mixphone.pretrained.hub import files_of, locate
from mixphone.problems import InputError

errors = pytest.importorskip("huggingface_hub.errors")

SAFE, TORCH = "model.safetensors", "pytorch_model.bin"
INDEX, PART = "model.safetensors.index.json", "model-1-of-1.safetensors"
EXTRACTOR, PROCESSOR = "preprocessor_config.json", "processor_config.json"


class Hub:
    """It stands for `snapshot_download`, which gives a cached folder whatever that lacks."""

    def __init__(self, cache):
        self.cache, self.served, self.down = cache, {EXTRACTOR, SAFE, TORCH}, set()
        self.requests = 0

    def __call__(self, name, revision, allow_patterns, local_files_only):
        if local_files_only and not any(self.cache.iterdir()):
            raise errors.LocalEntryNotFoundError("not cached")
        self.requests += not local_files_only
        for file in [] if local_files_only else sorted({"config.json", *self.served}):
            if any(fnmatchcase(file, pattern) for pattern in allow_patterns):
                if file in self.down:
                    raise errors.LocalEntryNotFoundError("no connection")
                self.store(file)
        return str(self.cache)

    def store(self, *files):
        for file in files:
            (self.cache / file).write_text(json.dumps({"model_type": "whisper", "file": file}))

    def cache_only(self, *files):
        for path in list(self.cache.iterdir()):
            path.unlink()
        self.store("config.json", *files)

    @property
    def cached(self):
        return {path.name for path in self.cache.iterdir()} - {"config.json"}


@pytest.fixture
def hub(tmp_path, monkeypatch):
    monkeypatch.setattr("huggingface_hub.snapshot_download", hub := Hub(tmp_path))
    return hub


def choose():
    return Encoder.choose("some/encoder", None, None)


def names_of(encoder):
    folder = locate(encoder.name, encoder.revision, encoder.checksum)
    return [path.name for path in files_of(folder, encoder.checksum)[1:]]


@pytest.mark.parametrize("files", [{EXTRACTOR, SAFE}, {PROCESSOR, TORCH}, {PROCESSOR, INDEX, PART}])
def test_one_form_of_the_weights_is_downloaded_once(hub, files):
    hub.served = {*files, TORCH, "own.py"}
    encoder, hub.requests = choose(), 0
    assert set(names_of(encoder)) == hub.cached == files and not hub.requests


@pytest.mark.parametrize("file", [EXTRACTOR, SAFE])
def test_an_outage_is_not_taken_for_a_missing_file(hub, file):
    hub.down = {file}
    with pytest.raises(InputError, match=r"no connection.*run the same command again"):
        choose()
    hub.down = set()
    choose()
    assert hub.cached == {EXTRACTOR, SAFE}


@pytest.mark.parametrize("trained", [[EXTRACTOR, SAFE], [EXTRACTOR, TORCH], [PROCESSOR, SAFE]])
@pytest.mark.parametrize("cached", [[], [EXTRACTOR, SAFE], [PROCESSOR, TORCH]])
def test_a_model_gets_its_own_files_whatever_the_cache_holds(hub, trained, cached):
    hub.served.add(PROCESSOR)
    hub.cache_only(*trained)
    encoder = choose()
    hub.cache_only(*cached)
    assert names_of(encoder) == trained


def test_weights_that_are_half_fetched_do_not_hide_whole_ones(hub):
    hub.cache_only(EXTRACTOR, TORCH, INDEX)
    assert names_of(choose()) == [EXTRACTOR, TORCH] and not hub.requests


def test_a_model_whose_files_the_hub_lacks_says_so(hub):
    encoder = choose()
    hub.cache_only(EXTRACTOR, TORCH)
    hub.served = set()
    with pytest.raises(InputError, match="the files that the model was trained on were not found"):
        names_of(encoder)
