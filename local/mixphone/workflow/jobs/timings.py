from mixphone.workflow.jobs.train import collect_timings  # noqa: F401
