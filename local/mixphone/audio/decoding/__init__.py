"""Finding the intact parts of an audio file, and decoding them with libsndfile or FFmpeg."""
