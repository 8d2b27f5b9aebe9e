"""The small pretrained networks that are installed with mixphone."""
