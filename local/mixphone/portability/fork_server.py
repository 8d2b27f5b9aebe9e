"""A process that has made the slow imports, and forks each local job from itself.

Starting numba takes a second, which is longer than most jobs. A job that finds no such process, on
a cluster's node or on a system where forking is unsafe, just starts by itself.
"""

import importlib
import os
import socket
import sys
from collections.abc import Callable

from mixphone.portability import fork_client

POSSIBLE = sys.platform == "linux" and hasattr(os, "fork") and hasattr(socket, "AF_UNIX")


def command(module: str) -> list[str]:
    """What runs the `main` of `module`, in a fork of the server if there is one."""
    start = ["-I", "-S", fork_client.__file__] if POSSIBLE else ["-m"]
    return [sys.executable, *start, module]


def start(module: str) -> None:
    """For the jobs of this process, and until it ends. `module` has `warm_up` and `main`."""
    import atexit
    import shutil
    import subprocess
    import tempfile

    if not POSSIBLE:
        return
    folder = tempfile.mkdtemp(prefix="mixphone-")  # which no other user can enter
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with socket.socket(socket.AF_UNIX) as stream:
        try:
            stream.bind(address := os.path.join(folder, "socket"))
        except OSError:  # the path is too long for a socket
            return
        stream.listen(1024)
        serve = [sys.executable, "-m", __name__, module, str(stream.fileno())]
        server = subprocess.Popen(serve, stdin=subprocess.PIPE, pass_fds=[stream.fileno()])
    atexit.register(server.communicate)
    os.environ[fork_client.ADDRESS] = address


def _serve(module: str, stream: socket.socket) -> None:
    import select
    import signal

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    runner = importlib.import_module(module)
    runner.warm_up()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # no job is waited for
    while sys.stdin not in select.select([stream, sys.stdin], [], [])[0]:
        with stream.accept()[0] as connection:
            if os.fork() == 0:
                stream.close()
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                _run(connection, runner.main)


def _run(connection: socket.socket, main: Callable[..., int]) -> None:
    import select
    import threading
    import traceback

    def end_with_the_submitter() -> None:
        select.select([connection, sys.stdin], [], [])  # or with Snakemake
        os._exit(1)

    status = 1
    try:
        for number, descriptor in enumerate(socket.recv_fds(connection, 1, 2)[1], start=1):
            os.dup2(descriptor, number)
        arguments = os.fsdecode(bytes.fromhex(connection.makefile().readline())).split("\0")
        threading.Thread(target=end_with_the_submitter, daemon=True).start()
        status = main(*arguments)
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        connection.send(bytes([status]))
        os._exit(status)


if __name__ == "__main__":
    _serve(sys.argv[1], socket.socket(fileno=int(sys.argv[2])))
