from mixphone.workflow.jobs.data import prepare  # noqa: F401
