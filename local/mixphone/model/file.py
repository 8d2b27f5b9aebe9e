"""A recogniser with its front end and its words, in one file. See docs/model-file.md."""

import json
import os
import zipfile
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, get_args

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
from mixphone.lang.text.orthography import FIXED
from mixphone.problems import InputError
from mixphone.version import __version__

FORMAT = 4
_WORDS = ("manifest.json", "lexicon.json", "ngrams.")  # members that are not the recogniser's
_HOME = "~/"


@dataclass(frozen=True)
class ModelFile:
    name: str
    note: str
    front_end: FrontEnd
    recogniser: Recogniser
    lexicon: Lexicon
    ngrams: NGramModel
    options: DecoderOptions
    weights: Weights
    calibration: Calibration
    dev_misfit: float | None = None  # see `recognition.fit`; a reader may do without it

    @property
    def format(self) -> int:
        """The oldest that holds it, so that earlier releases open all that they can."""
        encoder = self.recogniser.encoder
        is_in_home = encoder and stored_name(encoder.name).startswith(_HOME)
        if self.ngrams.keep != "all" or self.lexicon.credits or is_in_home:
            return 4
        is_plain = self.lexicon.orthography == FIXED and not self.front_end.pitch
        return max(self.recogniser.format, 1 if is_plain else 3)

    @property
    def search(self) -> Search:
        return Search(self.lexicon, self.ngrams, self.options, self.front_end.frame_seconds)

    def save(self, path: Path) -> None:
        front_end = {
            key: one for key, one in asdict(self.front_end).items() if one or key != "pitch"
        }
        manifest = {
            "format": self.format,
            "mixphone": __version__,
            "system": self.name,
            "note": self.note,
            "front_end": front_end,
            "limits": self.options._asdict(),
            "weights": self.weights._asdict(),
            "calibration": self.calibration._asdict(),
            "order": len(self.ngrams.orders),
        }
        if self.dev_misfit is not None:
            manifest["dev_misfit"] = self.dev_misfit
        arrays = dict(with_encoder_name(pack(self.recogniser), stored_name))
        if self.ngrams.seen is not None:
            manifest["keep"], arrays["ngrams.seen"] = self.ngrams.keep, self.ngrams.seen
        for n, grams in enumerate(self.ngrams.orders, start=1):
            arrays |= records.to_arrays(grams, f"ngrams.{n}.")
        texts = {
            "manifest.json": json.dumps(manifest, indent=1),
            "lexicon.json": self.lexicon.to_json(),
            "ngrams.vocabulary.json": json.dumps(self.ngrams.vocabulary),
        }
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
    def load(cls, path: Path) -> "ModelFile":
        try:
            with open(path, "rb") as stream, np.lib.npyio.NpzFile(stream) as file:
                size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
                if size > limits.unpacked(os.fstat(stream.fileno()).st_size):
                    raise InputError(
                        f"{path}: it would unpack to {size >> 20} MB, far more than a model of its "
                        "size can; get the model again from whoever trained it"
                    )
                manifest = json.loads(bytes(file["manifest.json"]))
                if manifest["format"] > FORMAT:
                    raise InputError(
                        f"{path}: model format {manifest['format']} is newer than this mixphone "
                        f"reads ({FORMAT}); upgrade mixphone"
                    )
                return cls._read(manifest, file)._checked()
        except InputError:
            raise
        except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
            raise InputError(f"{path}: {error.strerror or error}; check the path") from None
        except Exception as error:  # zipfile, numpy and json raise a dozen kinds
            raise InputError(
                f"{path}: cut short, damaged or not a mixphone model ({error}); "
                "copy it again, or rerun the recipe that made it"
            ) from None

    def _checked(self) -> "ModelFile":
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
        return self

    @classmethod
    def _read(cls, manifest: dict[str, Any], file: Any) -> "ModelFile":
        orders = (
            records.from_arrays(Grams, file, f"ngrams.{n + 1}.") for n in range(manifest["order"])
        )
        vocabulary = tuple(json.loads(file["ngrams.vocabulary.json"]))
        keep = manifest.get("keep", "all")
        arrays = {name: file[name] for name in file if not name.startswith(_WORDS)}
        return cls(
            str(manifest["system"]),
            str(manifest["note"]),
            FrontEnd(**manifest["front_end"]),
            unpack(with_encoder_name(arrays, _local_name)),
            Lexicon.from_json(file["lexicon.json"].decode()),
            NGramModel(
                vocabulary, tuple(orders), keep, None if keep == "all" else file["ngrams.seen"]
            ),
            _numbers(DecoderOptions, manifest["limits"]),
            _numbers(Weights, manifest["weights"]),
            _numbers(Calibration, manifest["calibration"]),
            float(manifest["dev_misfit"]) if "dev_misfit" in manifest else None,
        )


def stored_name(encoder: str) -> str:
    """A folder under the user's home is stored from there on, since the home names the user."""
    folder, home = Path(encoder), Path(os.path.expanduser("~"))
    if folder.is_absolute() and home.name and folder.is_relative_to(home):
        return _HOME + folder.relative_to(home).as_posix()
    return encoder


def _local_name(encoder: str) -> str:
    return os.path.normpath(os.path.expanduser(encoder)) if encoder.startswith(_HOME) else encoder


def with_encoder_name(arrays: Arrays, rename: Callable[[str], str]) -> Arrays:
    """A recogniser's arrays with its encoder renamed. Each of its parts may name the encoder."""
    return {
        member: np.array(rename(str(array))) if member.endswith("encoder.name") else array
        for member, array in arrays.items()
    }


def _numbers(kind: Any, values: dict[str, Any]) -> Any:
    validation.require(all(abs(value) < 1e18 for value in values.values()), "manifest")
    return kind(**{name: kind.__annotations__[name](value) for name, value in values.items()})
