"""From samples to the vectors that models score."""
