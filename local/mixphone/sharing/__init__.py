"""Sharing sounds between languages: papers B and C."""
