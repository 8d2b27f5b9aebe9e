"""A trained system, the passes that it makes over speech, and the file that holds it."""
