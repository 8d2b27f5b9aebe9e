"""Word and character error rates by language, their significance, and the report."""
