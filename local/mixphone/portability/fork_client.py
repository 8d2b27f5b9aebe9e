"""Hands one job to the fork server:  python -I -S fork_client.py MODULE ARGUMENT ...

Most jobs are shorter than Python's usual start, so this imports next to nothing. Where there is no
server, it becomes `python -m MODULE ARGUMENT ...`.
"""

import os
import socket
import sys

ADDRESS = "MIXPHONE_WARM"  # the environment variable that names the socket
KILLED = "--killed"  # before the arguments, if the job ended without a status


def submit(module: str, *arguments: str) -> int:
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS])
            socket.send_fds(connection, [b" "], [1, 2])
            connection.sendall(b"\0".join(map(os.fsencode, arguments)).hex().encode() + b"\n")
            if status := connection.recv(1):
                return status[0]
            arguments = (KILLED, *arguments)
        except (KeyError, OSError):
            pass
    os.execv(sys.executable, [sys.executable, "-m", module, *arguments])


if __name__ == "__main__":
    try:
        sys.exit(submit(*sys.argv[1:]))
    except KeyboardInterrupt:  # Ctrl+C reaches every process of a run
        sys.exit(130)
