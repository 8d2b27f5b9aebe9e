"""Bringing stored models and recipes to the newest format as they are read."""
