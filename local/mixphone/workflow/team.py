"""Runs one job in several processes, which train a network together.

    python -m mixphone.workflow.team HOW SIZE MODULE.FUNCTION THREADS ...

HOW is `here`, or `srun` for the nodes of a SLURM job. The rest is as runner.py takes it. Every
process runs the same function, but only the leader reports and writes anything.
"""

import io
import os
import secrets
import socket
import subprocess
import sys
import threading
from contextlib import redirect_stderr, suppress
from pathlib import Path

from mixphone.files import PARTIAL
from mixphone.parallel import Team
from mixphone.portability import processes
from mixphone.problems import InputError
from mixphone.workflow import runner
from mixphone.workflow.job import Job

MEETING, RANK = "MIXPHONE_MEETING", "MIXPHONE_RANK"


def main(how: str, size: str, name: str, threads: str, *rest: str) -> int:
    if MEETING in os.environ:
        rank = os.environ["SLURM_PROCID" if how == "srun" else RANK]
        return _run(Team(int(rank), int(size), os.environ[MEETING]), name, threads, *rest)
    # A killed run leaves its file behind, for the next one to clear away.
    record = Path(os.environ.get(runner.FOLDER, ""), rest[2]).absolute()
    record.parent.mkdir(parents=True, exist_ok=True)
    meeting = record.with_name(f".{secrets.token_hex(4)}{PARTIAL}meeting")
    os.environ[MEETING] = str(meeting)
    each = threads if how == "srun" else str(max(int(threads) // int(size), 1))
    command = [sys.executable, "-m", "mixphone.workflow.team", how, size, name, each, *rest]
    try:
        if how == "srun":
            tasks = [f"--ntasks={size}", f"--cpus-per-task={threads}", "--kill-on-bad-exit"]
            return subprocess.call(["srun", *tasks, *command])
        if sys.platform != "win32":  # the first interface is the loopback, which no one else hears
            os.environ["GLOO_SOCKET_IFNAME"] = socket.if_nameindex()[0][1]
        for rank in map(str, range(1, int(size))):
            environment = os.environ | processes.child_environment() | {RANK: rank}
            follower = subprocess.Popen(command, env=environment)
            threading.Thread(target=_end_if_it_fails, args=[follower], daemon=True).start()
        return _run(Team(0, int(size), str(meeting)), name, each, *rest)
    finally:
        meeting.unlink(missing_ok=True)


def _run(team: Team, name: str, threads: str, shards: str, arguments: str, *outputs: str) -> int:
    if not team.rank:
        return runner.main(name, threads, shards, arguments, *outputs, team=team)
    runner.enter()
    # The leader meets the same warnings and the same bad input, and tells of them.
    with redirect_stderr(io.StringIO()), suppress(InputError):
        runner.call(name, Job(int(threads), team=team), arguments)
    return 0


def _end_if_it_fails(follower: subprocess.Popen[bytes]) -> None:
    """Otherwise the leader might wait half an hour for it."""
    if status := follower.wait():
        cause = f"a process that trains the network ended with status {status}"
        print(f"{cause}; if memory ran out, lower the system's `processes`", file=sys.stderr)
        os._exit(1)


if __name__ == "__main__":
    processes.end_with_the_parent()
    sys.exit(main(*sys.argv[1:]))
