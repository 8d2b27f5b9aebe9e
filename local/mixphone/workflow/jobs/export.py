from mixphone.workflow.jobs.train import export_model, find_bad_utts  # noqa: F401
