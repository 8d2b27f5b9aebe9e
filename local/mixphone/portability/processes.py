"""Child processes that start quickly, and that end with their parent even if it is killed.

Starting numba takes a second, which is longer than most jobs. So a fork server makes the slow
imports once, and forks each local job from itself. A job that finds no server, on a cluster's node
or on a system where forking is unsafe, just starts by itself.
"""

import atexit
import importlib
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress

import psutil

from mixphone.portability import fork_client

PARENT = "MIXPHONE_PARENT"  # holds a process's id, which thus reaches through a shell to a child
CAN_FORK = sys.platform == "linux" and hasattr(os, "fork") and hasattr(socket, "AF_UNIX")


def child_environment() -> dict[str, str]:
    """Return the variables to add to the environment of a child that must end with this process."""
    # Snakemake opens its own files in the default encoding.
    return {PARENT: str(os.getpid())} | ({"PYTHONUTF8": "1"} if sys.platform == "win32" else {})


def end_with_the_parent() -> None:
    """End this process as soon as the one that gave it a `child_environment` has ended."""

    def watch(pid: int) -> None:
        with suppress(psutil.NoSuchProcess):
            wait_for(psutil.Process(pid))
        os._exit(1)

    if pid := os.environ.pop(PARENT, ""):
        threading.Thread(target=watch, args=[int(pid)], daemon=True).start()


def wait_for(process: psutil.Process) -> None:
    """Return once it has ended. psutil's own `wait` would also wait for someone to reap it."""
    with suppress(psutil.NoSuchProcess):
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.1)


def stop_tree(top: psutil.Process) -> list[psutil.Process]:
    """Kill a process, ask all its descendants to end, and return those."""
    descendants = []
    with suppress(psutil.Error):
        top.suspend()  # so that it starts no more
        try:
            descendants = top.children(recursive=True)
            for process in descendants:
                with suppress(psutil.Error):
                    process.terminate()
        finally:
            top.kill()
    return descendants


def job_command(module: str) -> list[str]:
    """Return the command that runs the `main` of `module`, in a fork of the server if one runs."""
    start = ["-I", "-S", fork_client.__file__] if CAN_FORK else ["-m"]
    return [sys.executable, *start, module]


def start_fork_server(module: str) -> None:
    """Serve this process's jobs until it ends. `module` has the functions `warm_up` and `main`."""
    if not CAN_FORK:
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
    def leave(*_: object) -> None:
        shutil.rmtree(os.path.dirname(stream.getsockname()), ignore_errors=True)
        os._exit(0)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, leave)
    runner = importlib.import_module(module)
    runner.warm_up()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # no job is waited for
    while sys.stdin not in select.select([stream, sys.stdin], [], [])[0]:
        with stream.accept()[0] as connection:
            if os.fork() == 0:
                for number in (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD):
                    signal.signal(number, signal.SIG_DFL)
                stream.close()
                _run(connection, runner.main)
    leave()


def _run(connection: socket.socket, main: Callable[..., int]) -> None:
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
        with suppress(OSError):  # the submitter has ended
            connection.send(bytes([status]))
        os._exit(status)


if __name__ == "__main__":
    _serve(sys.argv[1], socket.socket(fileno=int(sys.argv[2])))
