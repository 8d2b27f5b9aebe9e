"""snakemake --cores N [--config recipe=NAME|FILE root=DIR out=DIR only=SYSTEM,... shards=N]"""

import atexit
import os
import re
import sys
from contextlib import ExitStack

from mixphone.files import write_text
from mixphone.workflow import earlier_models, integrity, layout, lock, output_folder, runner
from mixphone.recipe import subsets
from mixphone.workflow.fingerprints import digest
from mixphone.workflow.plan import Plan
from mixphone.workflow.step_inputs import feature_files, files_of, inputs_of, settings_of
from mixphone.portability import fork_server, lifeline, platforms
from mixphone.problems import InputError
from mixphone.recipe.steps import STEPS, TRAINING_VERSION
from mixphone.recipe.steps.phone_sharing import CLUSTER_KEYS

# On a cluster each job reads this file again, but may start in the output folder.
if workflow.is_main_process:
    os.environ["MIXPHONE_STARTED_IN"] = os.getcwd()
os.chdir(os.environ.get("MIXPHONE_STARTED_IN", "."))

until_exit = ExitStack()
atexit.register(until_exit.close)
try:
    plan = Plan.from_config(config)
    if workflow.is_main_process:
        lifeline.end_with_the_parent()
        until_exit.enter_context(lock.held(plan.out))
        integrity.mend(plan.out)
except InputError as error:
    print(error, file=sys.stderr)
    sys.exit(2)
recipe, arguments = plan.recipe, plan.arguments


workdir: plan.out


include: "rules/jobs.smk"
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
include: "rules/report.smk"


def everything(_):
    workflow.dag_settings.force_incomplete = True  # what a killed run left is made again
    # Snakemake would pass over an input that was made again with the same bytes, though a job may
    # also read what that input was made from. `integrity.mend` looks after touched files.
    workflow.dag.max_checksum_file_size = -1
    if workflow.scheduling_settings and workflow.local_exec:
        # That limit spares a cluster's queue. Under it, each job leaves a timer that never stops.
        workflow.scheduling_settings.max_jobs_per_timespan = None
    return [*(path for one in (rules.report, *TABLES) for path in one.output), *LOGS, *TEXTS]


rule all:
    default_target: True
    input:
        everything,


onstart:
    earlier_models.keep(plan.out, plan.leaks("train"))
    output_folder.claim(plan.out, plan.path, plan.root)
    integrity.record_run(plan)
    plan.fingerprints.save()
    if workflow.local_exec:
        platforms.use_utf8_in_children()
        until_exit.enter_context(lifeline.offered())
        fork_server.start(runner.__name__)


onerror:
    integrity.note_outputs(plan.out)


onsuccess:
    integrity.note_outputs(plan.out)
    if not LAUNCHED and layout.BEST.exists():
        from mixphone.workflow.summary import summary

        platforms.use_utf8()
        print(summary(plan))
