"""The model file: a recogniser with its front end and its words. See docs/model-file.md.

A model may come from a stranger, and the kernels check no index. So nothing in the file is run as
Python, and `load` refuses a file whose parts do not fit each other.
"""

import json
import os
import zipfile
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self, get_args

import numpy as np

from mixphone import limits, records
from mixphone.audio.mfcc import FrontEnd
from mixphone.decode.hmm import validation
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hypotheses import Arrays, Calibration
from mixphone.decode.recogniser import Recogniser, Search, pack, unpack
from mixphone.files import replacing
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.lang.lm.ngram import Grams, Keep, NGramModel
from mixphone.migration.models import FORMAT, upgrade_model
from mixphone.problems import InputError
from mixphone.version import __version__

_OTHER_MEMBERS = ("manifest.json", "lexicon.json", "ngrams.")  # the rest are the recogniser's
_HOME = "~/"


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
    format: int = FORMAT  # of the file that it was read from; `save` writes the newest

    @property
    def search(self) -> Search:
        return Search(self.lexicon, self.ngrams, self.options, self.front_end.frame_seconds)

    def save(self, path: Path) -> None:
        manifest = {
            "format": FORMAT,
            "mixphone": __version__,
            "system": self.name,
            "note": self.note,
            "front_end": asdict(self.front_end),
            "limits": self.options._asdict(),
            "weights": self.weights._asdict(),
            "calibration": self.calibration._asdict(),
            "dev_misfit": self.dev_misfit,
            "order": len(self.ngrams.orders),
            "keep": self.ngrams.keep,
        }
        texts = {
            "manifest.json": json.dumps(manifest, indent=1),
            "lexicon.json": self.lexicon.to_json(),
            "ngrams.vocabulary.json": json.dumps(self.ngrams.vocabulary),
        }
        arrays = dict(with_encoder_name(pack(self.recogniser), stored_name))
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

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a file of any format. Raises InputError if it is missing, damaged or too new."""
        try:
            model = cls._from_members(_read_members(path))
            model._check()
            return model
        except InputError:
            raise
        except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
            raise InputError(f"{path}: {error.strerror or error}; check the path") from None
        except Exception as error:  # zipfile, numpy and json raise a dozen kinds
            raise InputError(
                f"{path}: cut short, damaged or not a mixphone model ({error}); "
                "copy it again, or rerun the recipe that made it"
            ) from None

    @classmethod
    def _from_members(cls, members: dict[str, Any]) -> Self:
        manifest = json.loads(members["manifest.json"])
        arrays = {name: members[name] for name in members if not name.startswith(_OTHER_MEMBERS)}
        orders = range(1, manifest["order"] + 1)
        ngrams = NGramModel(
            tuple(json.loads(members["ngrams.vocabulary.json"])),
            tuple(records.from_arrays(Grams, members, f"ngrams.{order}.") for order in orders),
            manifest["keep"],
            None if manifest["keep"] == "all" else members["ngrams.seen"],
        )
        return cls(
            str(manifest["system"]),
            str(manifest["note"]),
            FrontEnd(**manifest["front_end"]),
            unpack(with_encoder_name(arrays, _local_name)),
            Lexicon.from_json(members["lexicon.json"].decode()),
            ngrams,
            _numbers(DecoderOptions, manifest["limits"]),
            _numbers(Weights, manifest["weights"]),
            _numbers(Calibration, manifest["calibration"]),
            None if manifest["dev_misfit"] is None else float(manifest["dev_misfit"]),
            int(manifest["format"]),
        )

    def _check(self) -> None:
        validation.check_front_end(self.front_end)
        validation.check_lexicon(self.lexicon)
        validation.check_orthography(self.lexicon.orthography)
        validation.check_ngrams(self.ngrams)
        keep, seen, size = self.ngrams.keep, self.ngrams.seen, len(self.ngrams.vocabulary)
        validation.require(keep in get_args(Keep), "language model")
        validation.require(seen is None or validation.fits(seen, "b", size), "language model")
        self.recogniser.validate(self.lexicon)
        validation.require(min(*self.options, self.weights.lm_weight) > 0, "search")
        validation.require(np.isfinite(self.dev_misfit or 0), "manifest")


def _read_members(path: Path) -> dict[str, Any]:
    """Return the file's members by name, in the newest format: arrays, and JSON as bytes."""
    with open(path, "rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as file:
        size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
        if size > limits.unpacked(os.fstat(stream.fileno()).st_size):
            raise InputError(
                f"{path}: it would unpack to {size >> 20} MB, far more than a model of its "
                "size can; get the model again from whoever trained it"
            )
        if (version := json.loads(bytes(file["manifest.json"]))["format"]) > FORMAT:
            raise InputError(
                f"{path}: model format {version} is newer than this mixphone reads ({FORMAT}); "
                "upgrade mixphone"
            )
        members = dict(file)
    return upgrade_model(members) if version < FORMAT else members


def stored_name(encoder: str) -> str:
    """A folder under the user's home is stored from there on, since the home names the user."""
    folder, home = Path(encoder), Path(os.path.expanduser("~"))
    if folder.is_absolute() and home.name and folder.is_relative_to(home):
        return _HOME + folder.relative_to(home).as_posix()
    return encoder


def _local_name(encoder: str) -> str:
    return os.path.normpath(os.path.expanduser(encoder)) if encoder.startswith(_HOME) else encoder


def with_encoder_name(arrays: Arrays, rename: Callable[[str], str]) -> Arrays:
    """Return a recogniser's arrays with its encoder renamed, in each part that names it."""
    return {
        member: np.array(rename(str(array))) if member.endswith("encoder.name") else array
        for member, array in arrays.items()
    }


def _numbers(kind: Any, values: dict[str, Any]) -> Any:
    """Return the named tuple `kind`, with each value cast to its field's type."""
    validation.require(all(abs(value) < 1e18 for value in values.values()), "manifest")
    return kind(**{name: kind.__annotations__[name](value) for name, value in values.items()})
