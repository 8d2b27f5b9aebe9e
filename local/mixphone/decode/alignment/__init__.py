"""Finding a known text in a long recording, whatever the recogniser."""
