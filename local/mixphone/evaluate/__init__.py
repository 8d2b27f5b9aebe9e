"""WER and CER, by language."""
