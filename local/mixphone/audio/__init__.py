"""From recordings to the frames that models score: decoding, features, speech and speakers."""
