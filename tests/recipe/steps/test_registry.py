"""The schema and the rules follow the registry of steps."""

import re
from itertools import pairwise

import pytest

from mixphone.recipe.file import WORKFLOW
from mixphone.recipe.steps import STEPS
from mixphone.workflow.plan import Plan
from running import RECIPE, run

CHAIN = """make_mfcc train_mono cluster_phones train_global_tree merge_units recover_units
decode_mixed best_path score"""


def test_the_comparison_of_results_covers_every_step():
    text = (WORKFLOW / "tests/benchmarks/every_step.yaml").read_text("utf-8")
    assert set(re.findall(r"step: (\w+)", text)) == set(STEPS)


def test_loading_the_steps_loads_no_kernel():
    code = "import sys, mixphone.recipe.steps; assert not {'numba', 'torch'} & set(sys.modules)"
    assert run("timeit", "-n1", "-r1", code).returncode == 0


def test_keys_that_a_step_never_read_are_accepted_with_a_warning(tmp_path):
    systems = "systems: {a: {step: mono}, b: {step: lm, from: a, beam: 9}}"
    (tmp_path / "r.yaml").write_text(RECIPE + systems)
    with pytest.warns(UserWarning, match="systems.b: `lm` does not use `beam`"):
        assert Plan.make(str(tmp_path / "r.yaml")).systems == ["a", "b"]


def test_the_rule_graph_reads_as_the_chain(tmp_path):
    done = run("snakemake", "-s", WORKFLOW / "Snakefile", "--rulegraph", cwd=tmp_path)
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', done.stdout))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", done.stdout)}
    chain = CHAIN.split()
    assert set(pairwise(chain)) <= edges, done.stderr


def test_every_rule_has_a_log_and_a_version():
    # `transcribe` keeps nothing of Snakemake's from one run to the next.
    for path in set(WORKFLOW.glob("rules/*.smk")) - {WORKFLOW / "rules/transcribe.smk"}:
        text = path.read_text("utf-8")
        shells, logs, versions = (text.count(f"  {key}") for key in ("shell:", "log:", "version="))
        assert shells <= min(logs, versions), path
