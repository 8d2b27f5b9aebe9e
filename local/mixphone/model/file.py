"""The model file: a recogniser with its front end and its words. See docs/model-file.md.

A model may come from a stranger, and the kernels check no index. So nothing in the file is run as
Python, and `load` refuses a file whose parts do not fit each other.
"""

import json
import os
import re
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, get_args

import numpy as np

from mixphone import limits, records
from mixphone.audio.encoder import EncoderGraph
from mixphone.audio.fingerprints import KnownSpeech
from mixphone.audio.front_end import CEPSTRA, FrontEnd
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hypotheses import Calibration
from mixphone.decode.recogniser import Recogniser, Search, pack, unpack
from mixphone.decode.validation import fits, require
from mixphone.files import replacing
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.lang.lexicon.lexicon import NON_SPEECH, UNK, Lexicon
from mixphone.lang.lm.ngram import BOUNDARIES, Grams, Keep, NGramModel, find_rows
from mixphone.lang.text.labelling import Labeller
from mixphone.lang.text.orthography import Orthography, is_script
from mixphone.lang.text.word_languages import labeller_of_words
from mixphone.migration import HOLDS_ENCODER, MODEL_FORMAT, SHARED_MEMBERS, converted, upgrade_model
from mixphone.model.sentences import SentenceModel
from mixphone.pretrained.runtime import Unavailable
from mixphone.problems import InputError
from mixphone.version import __version__

_GRAPH, _SENTENCES, _KNOWN = "encoder.onnx", "sentences.json", "fingerprints."
_LABELLER = "labeller.json"


@dataclass(frozen=True)
class ModelFile:
    """All that a model file holds."""

    name: str  # of the recipe's system
    note: str
    front_end: FrontEnd
    recogniser: Recogniser
    lexicon: Lexicon
    ngrams: NGramModel
    options: DecoderOptions
    weights: Weights
    calibration: Calibration
    dev_misfit: float | None = None  # see `decode.hypotheses.Fit`; None if it was not measured
    format: int = MODEL_FORMAT  # of the file that it was read from; `save` writes the newest
    sentences: SentenceModel | None = None  # if the transcripts had sentence marks
    known_speech: KnownSpeech = field(default_factory=KnownSpeech)
    score_by: dict[str, str] = field(default_factory=dict)  # as the recipe's languages state it
    stored_labeller: Labeller | None = None  # from format 7 on

    @cached_property
    def labeller(self) -> Labeller:
        """What tells its words' languages. An older model's is learnt from its lexicon."""
        return self.stored_labeller or labeller_of_words(self.lexicon)

    @property
    def search(self) -> Search:
        return Search(self.lexicon, self.ngrams, self.options, self.front_end.frame_seconds)

    def with_encoder(self, path: Path, elsewhere: str | os.PathLike[str] | None = None) -> Self:
        """Return the model that was read from `path`, with its encoder ready to run.

        An older model only names its encoder, which is then converted, from `elsewhere` if given.
        """
        if not (encoder := self.recogniser.encoder):
            return self
        if not (graph := self.front_end.encoder):
            named = replace(encoder, name=os.path.expanduser(encoder.name))
            graph = EncoderGraph(converted(named, os.fspath(elsewhere or ""), path))
        with suppress(ValueError):
            if self.recogniser.fits(graph.width):
                return replace(self, front_end=replace(self.front_end, encoder=graph))
        raise InputError(f"{path}: damaged, since it does not fit its encoder; copy it again")

    def renaming_folder(self, rename: Callable[[str], str]) -> Self:
        """Return the model with another name for its encoder, if that was read from a folder."""
        if not self.recogniser.encoder:
            return self
        arrays = dict(pack(self.recogniser))
        for member, name in arrays.items():
            is_name = member.endswith(("encoder.name", "encoder.beside.name"))
            if is_name and not str(arrays[member.removesuffix("name") + "revision"]):
                arrays[member] = np.array(rename(str(name)))
        return replace(self, recogniser=unpack(arrays))

    def save(self, path: Path) -> None:
        """Write it in the newest format. A model of an older one needs `with_encoder` first."""
        require(bool(self.recogniser.encoder) == bool(self.front_end.encoder), "front end")
        manifest = {
            "format": MODEL_FORMAT,
            "mixphone": __version__,
            "system": self.name,
            "note": self.note,
            "front_end": self.front_end.settings,
            "limits": self.options._asdict(),
            "weights": self.weights._asdict(),
            "calibration": self.calibration._asdict(),
            "dev_misfit": self.dev_misfit,
            "order": len(self.ngrams.orders),
            "keep": self.ngrams.keep,
            "score_by": self.score_by,
        }
        texts = {
            "manifest.json": json.dumps(manifest, indent=1),
            "lexicon.json": self.lexicon.to_json(),
            "ngrams.vocabulary.json": json.dumps(self.ngrams.vocabulary),
        }
        if self.sentences:
            texts[_SENTENCES] = self.sentences.to_json()
        if self.stored_labeller:
            texts[_LABELLER] = self.stored_labeller.to_json()
        # The path of an encoder's folder may name the user, and the file has no use for it.
        public = self.renaming_folder(lambda folder: re.split(r"[\\/]", folder)[-1])
        arrays = dict(pack(public.recogniser))
        arrays |= records.to_arrays(self.known_speech, _KNOWN)
        if self.ngrams.seen is not None:
            arrays["ngrams.seen"] = self.ngrams.seen
        for order, grams in enumerate(self.ngrams.orders, start=1):
            arrays |= records.to_arrays(grams, f"ngrams.{order}.")
        with (
            replacing(path) as temporary,
            zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as file,
        ):
            # Unlike `writestr`, `open` stores no date, so the same model always has the same bytes.
            for name, text in texts.items():
                with file.open(name, "w") as member:
                    member.write(text.encode())
            for name, array in arrays.items():
                with file.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
            if graph := self.front_end.encoder:  # unpacking it would delay every start
                file.writestr(zipfile.ZipInfo(_GRAPH), graph.onnx)

    @classmethod
    def open(cls, path: Path, elsewhere: str | os.PathLike[str] | None = None) -> Self:
        """Do `load` and `with_encoder`, with the encoder opening while the rest is read."""
        with ThreadPoolExecutor(1) as pool:  # an error there is raised again by `with_encoder`
            model = cls.load(path, lambda graph: pool.submit(lambda: graph.width))
        return model.with_encoder(path, elsewhere)

    @classmethod
    def load(cls, path: Path, begin: Callable[[EncoderGraph], object] = id) -> Self:
        """Read a file of any format, and `begin` with its encoder as soon as that is read.

        Raises InputError if the file is missing, damaged or too new.
        """
        try:
            members = _read_members(path)
            if graph := EncoderGraph(members[_GRAPH]) if _GRAPH in members else None:
                begin(graph)
            model = cls._from_members(members, graph)
            model._check()
            return model
        except InputError:
            raise
        except Unavailable as cause:
            raise InputError(f"{path}: its network cannot run: {cause}") from None
        except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
            raise InputError(f"{path}: {error.strerror or error}; check the path") from None
        except Exception as error:  # zipfile, numpy and json raise a dozen kinds
            raise InputError(
                f"{path}: cut short, damaged or not a mixphone model ({error}); "
                "copy it again, or rerun the recipe that made it"
            ) from None

    @classmethod
    def _from_members(cls, members: dict[str, Any], graph: EncoderGraph | None) -> Self:
        manifest = json.loads(members["manifest.json"])
        arrays = {name: members[name] for name in members if not name.startswith(SHARED_MEMBERS)}
        orders = range(1, manifest["order"] + 1)
        ngrams = NGramModel(
            tuple(json.loads(members["ngrams.vocabulary.json"])),
            tuple(records.from_arrays(Grams, members, f"ngrams.{order}.") for order in orders),
            manifest["keep"],
            None if manifest["keep"] == "all" else members["ngrams.seen"],
        )
        has_fingerprints = _KNOWN + "train" in members
        lexicon, labeller = (
            Lexicon.from_json(members["lexicon.json"].decode()),
            members.get(_LABELLER),
        )
        return cls(
            str(manifest["system"]),
            str(manifest["note"]),
            FrontEnd(**manifest["front_end"], encoder=graph),
            unpack(arrays),
            lexicon,
            ngrams,
            _numbers(DecoderOptions, manifest["limits"]),
            _numbers(Weights, manifest["weights"]),
            _numbers(Calibration, manifest["calibration"]),
            None if manifest["dev_misfit"] is None else float(manifest["dev_misfit"]),
            int(manifest["format"]),
            SentenceModel.from_json(members[_SENTENCES]) if _SENTENCES in members else None,
            records.from_arrays(KnownSpeech, members, _KNOWN)
            if has_fingerprints
            else KnownSpeech(),
            dict(manifest.get("score_by", {})),
            Labeller.from_json(labeller, lexicon.orthography) if labeller else None,
        )

    def _check(self) -> None:
        """Raise ValueError unless every part is sound."""
        rate, filters = self.front_end.rate, self.front_end.filters
        require(isinstance(rate, int) and 1000 <= rate <= 48000, "front end")
        require(isinstance(filters, int) and CEPSTRA <= filters <= 256, "front end")
        has_graph = self.recogniser.encoder and self.format >= HOLDS_ENCODER
        require(bool(self.front_end.encoder) == bool(has_graph), "front end")
        _check_lexicon(self.lexicon)
        _check_spelling(self.lexicon.orthography)
        _check_ngrams(self.ngrams)
        self.recogniser.validate(self.lexicon)
        require(min(*self.options, self.weights.lm_weight) > 0, "search")
        require(np.isfinite(self.dev_misfit or 0), "manifest")
        require(set(self.score_by.values()) <= {"word", "char"}, "manifest")
        codes = (self.stored_labeller or self.lexicon).languages
        require(codes == self.lexicon.languages, "labeller")
        require(self.known_speech.is_sound(), "fingerprints")


def _read_members(path: Path) -> dict[str, Any]:
    """Return the file's members by name, in the newest format: arrays, and JSON as bytes."""
    with open(path, "rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as file:
        size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
        if size > limits.unpacked(os.fstat(stream.fileno()).st_size):
            raise InputError(
                f"{path}: it would unpack to {size >> 20} MB, far more than a model of its "
                "size can; get the model again from whoever trained it"
            )
        if (version := json.loads(bytes(file["manifest.json"]))["format"]) > MODEL_FORMAT:
            raise InputError(
                f"{path}: model format {version} is newer than this mixphone reads "
                f"({MODEL_FORMAT}); upgrade mixphone"
            )
        members = dict(file)
    return upgrade_model(members) if version < MODEL_FORMAT else members


def _numbers(kind: Any, values: dict[str, Any]) -> Any:
    """Return the named tuple `kind`, with each value cast to its field's type."""
    require(all(abs(value) < 1e18 for value in values.values()), "manifest")
    return kind(**{name: kind.__annotations__[name](value) for name, value in values.items()})


def _check_lexicon(lexicon: Lexicon) -> None:
    spellers, codes = lexicon.spellers, lexicon.languages
    variants = [variant for of_word in lexicon.pronunciations for variant in of_word]
    rules = [rule for speller in spellers for rule in speller.rules]
    texts = [*lexicon.phones, *lexicon.words, *lexicon.word_languages, codes]
    texts += [(rule.letters, rule.before, rule.after, *rule.phones) for rule in rules]
    texts += [(speller.language, speller.voice or "") for speller in spellers]
    require(all(isinstance(text, str) for group in texts for text in group), "lexicon")
    used = {item[1] for item in (*lexicon.phones, *lexicon.words)} | {s.language for s in spellers}
    phones = [phone for variant in variants for phone in variant.phones]
    require(
        codes
        and used <= {"", *codes}
        and (lexicon.phones[:2], lexicon.words[:1]) == (NON_SPEECH, (UNK,))
        and len(lexicon.words) == len(lexicon.pronunciations)
        and all(lexicon.pronunciations)
        and all(rule.letters for rule in rules)
        and all(variant.phones and 0 < variant.probability < np.inf for variant in variants)
        and all(isinstance(phone, int) and 0 <= phone < len(lexicon.phones) for phone in phones),
        "lexicon",
    )


def _check_spelling(spelling: Orthography) -> None:
    texts = [spelling.start, spelling.inside, spelling.end, spelling.capitals]
    texts += [*spelling.words, *spelling.dotless_i, *spelling.unspaced]
    require(all(isinstance(text, str) for text in texts) and all(spelling.words), "spelling")
    characters = (*spelling.same, *spelling.same.values())
    require(all(isinstance(char, str) and len(char) == 1 for char in characters), "spelling")
    require(all(map(is_script, [*spelling.unspaced, *spelling.scripts.values()])), "spelling")


def _check_ngrams(ngrams: NGramModel) -> None:
    size, orders, part = len(ngrams.vocabulary), ngrams.orders, "language model"
    require(0 < len(orders) <= limits.NGRAM_ORDER and ngrams.keep in get_args(Keep), part)
    require(ngrams.vocabulary[:2] == BOUNDARIES, part)
    require(all(isinstance(word, str) for word in ngrams.vocabulary), part)
    require(ngrams.seen is None or fits(ngrams.seen, "b", size), part)
    for order, (words, *logs) in enumerate(orders, start=1):
        require(fits(words, "i", None, order) and ((words >= 0) & (words < size)).all(), part)
        for log in logs:
            require(log.dtype == np.float32 and log.shape == words.shape[:1], part)
            require((log < 1e3).all(), part)
        if order > 1:  # each n-gram's history is an n-gram too
            require((find_rows(orders[order - 2].words, words[:, :-1]) >= 0).all(), part)
    require(np.array_equal(np.sort(orders[0].words[:, 0]), np.arange(size)), part)
