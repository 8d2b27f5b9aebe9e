"""From frame scores to words."""
