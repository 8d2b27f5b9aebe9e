"""snakemake --cores N [--config recipe=NAME|FILE root=DIR out=DIR only=SYSTEM,...]"""

import re
import sys

from mixphone.pipeline import layout, lock, views, warm
from mixphone.pipeline.plan import Plan, arguments
from mixphone.problems import InputError

try:
    plan = Plan.from_config(config)
    if workflow.is_main_process:
        lock.hold(plan.out)
except InputError as error:
    print(error, file=sys.stderr)
    sys.exit(2)
recipe = plan.recipe
PYTHON = sys.executable
# `mixphone run` sends Snakemake's own messages to a log, and shows only what jobs print.
LAUNCHED = "launcher" in config
REDIRECT = "2>&1" if LAUNCHED else ""


def job(function):
    """The command that runs a function of mixphone.pipeline.jobs with the rule's `arguments`."""
    tail = " {threads} {output.log:q} {params.arguments:q} {REDIRECT}"
    return "{PYTHON:q} -m mixphone.pipeline.job " + function + tail


workdir: plan.out


def any_of(systems):
    return "|".join(map(re.escape, systems)) or "(?!)"


BUILT = [name for name in plan.steps if not plan.candidates(name)]
TRAINED = any_of(name for name in BUILT if plan.steps[name].step not in ("balance", "boost", "lm"))
STEERED = any_of(name for name in BUILT if plan.steps[name].step in ("balance", "boost"))
WORDED = any_of(name for name in BUILT if plan.steps[name].step == "lm")


wildcard_constraints:
    system=any_of(plan.steps),
    set="[^/]+",


include: "rules/data.smk"
include: "rules/features.smk"
include: "rules/cluster.smk"
include: "rules/train.smk"
include: "rules/langid.smk"
include: "rules/words.smk"
include: "rules/decode.smk"
include: "rules/report.smk"


def everything(_):
    workflow.dag_settings.force_incomplete = True  # what a killed run left is made again
    return rules.report.output


rule all:
    default_target: True
    input:
        everything,


onstart:
    warm.start()


onsuccess:
    if not LAUNCHED and layout.BEST.exists():
        from mixphone.pipeline.summary import summary

        print(summary(plan))
