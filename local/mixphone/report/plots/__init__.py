"""The report's figures, each as a data URI."""
