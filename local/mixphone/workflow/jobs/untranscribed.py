from mixphone.workflow.jobs.cut import pieces, without_test_speakers  # noqa: F401
