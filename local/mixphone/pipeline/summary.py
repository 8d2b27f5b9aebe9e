"""What a finished run prints."""

from mixphone.pipeline import layout
from mixphone.pipeline.plan import Plan
from mixphone.scoring.results import format_results
from mixphone.scoring.tables import read_tsv


def summary(plan: Plan) -> str:
    best = (plan.out / layout.BEST).read_text(encoding="utf-8").strip()
    lines = [
        format_results(read_tsv(plan.out / layout.RESULTS)),
        plan.note.strip(),
        f"Best on dev: {best}, saved as {plan.out / layout.MODEL}",
        f"Report: {plan.out / layout.REPORT}",
    ]
    return "\n".join(filter(None, lines))
