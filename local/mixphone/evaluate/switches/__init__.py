"""Finding and counting switches of language. docs/switches.md defines each figure."""
