"""The `mixphone` command. Bad input ends it with a message, status 2 and no traceback."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

from mixphone.portability import platforms


def main(argv: Sequence[str] | None = None) -> int:
    try:
        return _main(argv)
    except KeyboardInterrupt:
        print("\nStopped.", file=sys.stderr)
        return 130


def _main(argv: Sequence[str] | None) -> int:
    from mixphone.cli.arguments import parser
    from mixphone.cli.output import guarded

    platforms.use_utf8()
    if argv is None:  # the process is ours, and collecting garbage would take a fifth of its start
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        # Our own threads fill the cores, and those of numpy's BLAS would spin beside them.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    given, passed = list(sys.argv[1:] if argv is None else argv), {}
    if _passes_options(given):
        given, passed = given[: given.index("--")], {"snakemake": given[given.index("--") + 1 :]}
    if given[:1] == ["transcribe"]:  # Windows shells leave wildcards to the program
        given = platforms.expand(given)
    arguments: dict[str, Any] = vars(parser().parse_args(given)) | passed
    command = partial(arguments.pop("command"), **arguments)
    return guarded(command, arguments.get("out") or "the output folder")


def _passes_options(given: list[str]) -> bool:
    """Whether what follows `--` is for Snakemake. Elsewhere it is files that look like flags."""
    before = given[: given.index("--")] if "--" in given else [""]
    is_sharded = before[:1] == ["transcribe"] and any(w.startswith("--shards") for w in before)
    return before[:1] == ["run"] or is_sharded
