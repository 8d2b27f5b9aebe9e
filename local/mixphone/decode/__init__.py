"""From frame scores to words: the recognisers, their searches, and long alignment."""
