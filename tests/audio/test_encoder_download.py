"""Fetching an encoder from a mock of Hugging Face's hub."""

import json
from types import SimpleNamespace

import pytest

from mixphone.audio.encoder import Encoder, files_of, locate
from mixphone.problems import InputError

errors = pytest.importorskip("huggingface_hub.errors")

SAFE, TORCH = "model.safetensors", "pytorch_model.bin"
INDEX, PART = "model.safetensors.index.json", "model-1-of-1.safetensors"
EXTRACTOR, PROCESSOR = "preprocessor_config.json", "processor_config.json"


class Hub:
    """It raises what `hf_hub_download` does."""

    def __init__(self, cache):
        self.cache, self.served, self.down = cache, {EXTRACTOR, SAFE, TORCH}, set()
        self.is_mirror, self.requests = False, 0

    def __call__(self, name, file, revision, local_files_only):
        if not (self.cache / file).exists():
            self.requests += not local_files_only
            if local_files_only or file in self.down:
                raise errors.LocalEntryNotFoundError("no connection")
            if file not in {"config.json", *self.served}:
                if not self.is_mirror:
                    raise errors.EntryNotFoundError(file)
                reply = OSError()
                reply.response = SimpleNamespace(status_code=404)
                raise errors.LocalEntryNotFoundError(file) from reply
            self.store(file)
        return str(self.cache / file)

    def store(self, *files):
        for file in files:
            parts = {"w": PART, "other": "own.py"}
            content = {"model_type": "whisper", "weight_map": parts, "file": file}
            (self.cache / file).write_text(json.dumps(content))

    def cache_only(self, *files):
        for path in list(self.cache.iterdir()):
            path.unlink()
        self.store("config.json", *files)

    @property
    def cached(self):
        return {path.name for path in self.cache.iterdir()} - {"config.json"}


@pytest.fixture
def hub(tmp_path, monkeypatch):
    monkeypatch.setattr("huggingface_hub.hf_hub_download", hub := Hub(tmp_path))
    return hub


def choose():
    return Encoder.choose("some/encoder", None, None)


@pytest.mark.parametrize("is_mirror", [False, True])
@pytest.mark.parametrize("files", [{EXTRACTOR, SAFE}, {PROCESSOR, TORCH}, {PROCESSOR, INDEX, PART}])
def test_a_download_asks_for_files_by_name_and_only_once(hub, files, is_mirror):
    hub.served, hub.is_mirror = {*files, "pytorch_model.bin.index.json", "own.py"}, is_mirror
    encoder, hub.requests = choose(), 0
    assert encoder.folder() == locate("some/encoder", None) == hub.cache
    assert hub.cached == files and not hub.requests


@pytest.mark.parametrize("file", [EXTRACTOR, SAFE])
def test_an_outage_is_not_taken_for_a_missing_file(hub, file):
    hub.served, hub.down = {*hub.served, PROCESSOR}, {file}
    with pytest.raises(InputError, match=r"no connection.*run the same command again"):
        choose()
    hub.down = set()
    choose()
    assert hub.cached == {EXTRACTOR, SAFE}


@pytest.mark.parametrize("trained", [[EXTRACTOR, SAFE], [EXTRACTOR, TORCH], [PROCESSOR, SAFE]])
@pytest.mark.parametrize("cached", [[], [EXTRACTOR, SAFE], [EXTRACTOR, TORCH], [PROCESSOR, TORCH]])
def test_a_model_gets_its_own_files_whatever_the_cache_holds(hub, trained, cached):
    hub.served.add(PROCESSOR)
    hub.cache_only(*trained)
    encoder = choose()
    hub.cache_only(*cached)
    files = files_of(encoder.folder(), encoder.checksum)
    assert [path.name for path in files] == ["config.json", *trained]
    hub.store(*hub.served)
    hub.requests = 0
    assert files_of(encoder.folder(), encoder.checksum) == files and not hub.requests


def test_weights_that_are_half_fetched_do_not_hide_whole_ones(hub):
    hub.cache_only(EXTRACTOR, TORCH)
    encoder, hub.down = choose(), {SAFE, PART}
    hub.store(INDEX)
    assert encoder.folder() == hub.cache and not hub.requests


def test_only_an_encoder_that_the_hub_lacks_is_called_another(hub):
    encoder = choose()
    hub.cache_only(EXTRACTOR, TORCH)
    hub.down = {SAFE}
    with pytest.raises(InputError, match="run the same command again"):
        encoder.folder()
    hub.served, hub.down = set(), set()
    with pytest.raises(InputError, match="not the encoder that the model was trained on"):
        encoder.folder()
