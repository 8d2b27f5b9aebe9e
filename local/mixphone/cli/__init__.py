"""The `mixphone` command. Bad input ends it with a message, status 2 and no traceback."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from mixphone.portability import platforms
from mixphone.problems import InputError


def main(argv: Sequence[str] | None = None) -> int:
    try:
        return _main(argv)
    except KeyboardInterrupt:
        print("\nStopped.", file=sys.stderr)
        return 130


def _main(argv: Sequence[str] | None) -> int:
    from mixphone.cli.arguments import parser

    platforms.use_utf8()
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    given, passed = list(sys.argv[1:] if argv is None else argv), {}
    if given[:1] == ["run"] and "--" in given:
        given, passed = given[: given.index("--")], {"snakemake": given[given.index("--") + 1 :]}
    if given[:1] == ["transcribe"]:  # Windows shells leave wildcards to the program
        given = platforms.expand(given)
    arguments: dict[str, Any] = vars(parser().parse_args(given)) | passed
    try:
        return int(arguments.pop("command")(**arguments))
    except InputError as error:
        print(error, file=sys.stderr)
    except OSError as error:
        print(_explained(error, arguments.get("out") or "the output folder"), file=sys.stderr)
    return 2


def _explained(error: OSError, out: object) -> str:
    from mixphone.files import no_room, says_full

    if says_full(str(error)):
        return no_room(str(out))
    if not (error.filename and error.strerror):
        return str(error)
    advice = "check the path and its permissions; `--out` names another place for the output"
    return f"{error.filename}: {error.strerror.lower()}; {advice}"
