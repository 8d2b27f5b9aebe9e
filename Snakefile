"""snakemake --cores N [--config recipe=NAME|FILE root=DIR out=DIR only=SYSTEM,... shards=N gpu=PARTITION]

profiles/default holds the settings of Snakemake that these rules rely on.
"""

import atexit
import logging
import os
import re
import sys
from contextlib import ExitStack

from mixphone import progress
from mixphone.files import write_text
from mixphone.portability import platforms, processes
from mixphone.problems import InputError
from mixphone.recipe import subsets
from mixphone.recipe.steps import STEPS
from mixphone.recipe.steps.sharing import CLUSTER_KEYS
from mixphone.workflow import earlier_models, folder, layout, runner
from mixphone.workflow.folder import digest
from mixphone.workflow.plan import Plan

# On a cluster each job reads this file again, but may start in the output folder.
if workflow.is_main_process:
    os.environ["MIXPHONE_STARTED_IN"] = os.getcwd()
os.chdir(os.environ.get("MIXPHONE_STARTED_IN", "."))

FOLLOWED = progress.PIPED in os.environ  # by a `Project`, which wants events
tell = progress.send if FOLLOWED else progress.Display()
until_exit = ExitStack()
atexit.register(until_exit.close)
try:
    plan = Plan.from_config(config)
    if workflow.is_main_process:
        processes.end_with_the_parent()
        until_exit.enter_context(folder.locked(plan.out))
        until_exit.callback(plan.fingerprints.save)
        for message in folder.mend(plan.out):
            tell(progress.Warned(message))
        with progress.listening(tell):
            for name in plan.recipe.learnt:  # now, so that the search can use all the cores
                limits = workflow.resource_settings
                plan.leaks(name, limits.cores or limits.local_cores or 1)
except InputError as error:
    tell(progress.Failed(str(error), bad_input=True))
    sys.exit(2)
recipe, arguments = plan.recipe, plan.arguments


workdir: plan.out


include: "rules/common.smk"
include: "rules/step.smk"
include: "rules/cut.smk"
include: "rules/data.smk"
include: "rules/features.smk"
include: "rules/train.smk"
include: "rules/cluster.smk"
include: "rules/tree.smk"
include: "rules/merge.smk"
include: "rules/adapt.smk"
include: "rules/langid.smk"
include: "rules/other_steps.smk"
include: "rules/decode.smk"
include: "rules/shards.smk"
include: "rules/baseline.smk"
include: "rules/report.smk"


rule all:
    default_target: True
    input:
        [table.output for table in (rules.report, *TABLES)],
        LOGS,
        TEXTS,
        [layout.BASELINE] * bool(recipe.baseline),


class JobCounter(logging.Handler):
    def emit(self, record):
        if getattr(record, "event", None) == "progress":
            tell(progress.JobsDone(record.done, record.total))


onstart:
    earlier_models.keep(plan.out, plan.leaks("train"))
    plan.record()
    logger.addHandler(JobCounter())
    if workflow.local_exec:
        os.environ.update(processes.child_environment())
        processes.start_fork_server(runner.__name__)


onerror:
    folder.note_outputs(plan.out)


onsuccess:
    folder.note_outputs(plan.out)
    if not FOLLOWED and layout.BEST.exists():
        from mixphone.workflow.summary import results

        platforms.use_utf8()
        print(results(plan))
