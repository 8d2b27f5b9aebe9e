"""Fuzz one parser of tests/parsers.py with atheris, which `pip install atheris` brings.

usage: python tests/benchmarks/fuzz.py PARSER WORK [SECONDS]

SECONDS are of the processor, 600 by default. Each new kind of traceback or hang is saved in WORK,
and the search goes on. Mend it, and add its input to tests/test_parsers.py.
"""

import os
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1]))
OWN = ["mixphone"]
KERNELS = ["mixphone.kernels"]  # numba cannot compile instrumented code
with atheris.instrument_imports(include=OWN, exclude=KERNELS):
    import parsers

HANG = 5  # seconds


def main(name, work, seconds="600"):
    corpus, seen, runs = Path(work, name), set(), 0
    corpus.mkdir(parents=True, exist_ok=True)
    for n, sample in enumerate(parsers.PARSERS[name][1]):
        (corpus / f"sample{n}").write_bytes(sample)
    folder, start = tempfile.TemporaryDirectory(), time.process_time()

    def hung(*_):
        raise KeyboardInterrupt  # which no parser catches

    def one(data):
        nonlocal runs
        runs += 1
        signal.setitimer(signal.ITIMER_VIRTUAL, HANG)
        try:
            parsers.parse(name, data, Path(folder.name))
        except (Exception, KeyboardInterrupt) as error:
            ours = [f for f in traceback.extract_tb(error.__traceback__) if "local" in f.filename]
            if (kind := (type(error), *(f.lineno for f in ours[-1:]))) not in seen:
                seen.add(kind)
                found = Path(work, f"{name}.{os.getpid()}.{len(seen)}.found")
                found.write_bytes(data)
                found.with_suffix(".txt").write_text(traceback.format_exc(), errors="replace")
        if (spent := time.process_time() - start) > float(seconds):
            print(f"{name}: {runs} inputs in {spent:.0f} s, {len(seen)} findings", flush=True)
            folder.cleanup()
            os._exit(bool(seen))

    signal.signal(signal.SIGVTALRM, hung)
    # libFuzzer's own timeout goes by the clock, so a busy machine would set it off.
    options = ["-max_len=8192", "-timeout=86400", "-verbosity=0", f"-artifact_prefix={work}/"]
    atheris.Setup([sys.argv[0], str(corpus), *options], one)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
