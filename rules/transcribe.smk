"""A workflow of its own, which `mixphone transcribe --shards N` runs. See mixphone/cli/shards.py."""

import os
import sys

from mixphone.portability import platforms, processes

PYTHON = platforms.quote(sys.executable)

if workflow.is_main_process:
    processes.end_with_the_parent()


onstart:
    if workflow.local_exec:
        os.environ.update(processes.child_environment())


rule all:
    input:
        [f"{shard}.status" for shard in glob_wildcards("{shard,[0-9]+}.json").shard],


rule transcribe:
    input:
        "{shard}.json",
    output:
        "{shard}.status",
    log:
        printed="{shard}.out",
        said="{shard}.err",
    threads: 4
    resources:
        mem_mb=lambda w, attempt: attempt * 4000,
        runtime=lambda w, attempt: attempt * 240,  # a retry goes on where the last one stopped
    shell:
        "{PYTHON} -m mixphone.cli.shards {input} {threads} {output} >>{log.printed} 2>>{log.said}"
