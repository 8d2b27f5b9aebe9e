"""Finding the utterances in a folder, whatever tool made it."""
