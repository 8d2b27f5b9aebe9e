"""Bounds on input, far above what a real corpus needs. docs/troubleshooting.md lists them."""

ENTRY = 2_000  # characters in a line of a lexicon, list, table of rules or phone mapping
LINE = 100_000  # in a line of a manifest, Kaldi file, subtitle file or language model
TEXT = 50_000_000  # in a line of any other text, which may be a whole file
DOCUMENT = 100 << 20  # bytes of XML in a Word document
UTTERANCE = 600  # seconds, in training
RECORDING = 12 * 3600  # seconds, in a recipe
NGRAM_ORDER = 99
YAML_SIZE = 1_000_000  # characters
YAML_DEPTH = 20
YAML_VALUES = 100_000  # with every alias written out
SYSTEMS = 1_000  # with the candidates that lists of sizes make
PASSES = 10_000
ARCHIVE = 16 << 30  # bytes, unpacked


def unpacked(packed: int) -> int:
    """Return the most bytes that a gzip or model file of this size may unpack to."""
    return min(max(200 * packed, 256 << 20), ARCHIVE)
