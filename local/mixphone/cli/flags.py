"""Flags that several commands share. Each is named as the API's argument that it becomes."""

import argparse

from mixphone.segmentation import SEGMENTERS


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)


def add_audio_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--track", metavar="N", type=positive, help="which of a file's sound tracks, from 1"
    )
    command.add_argument(
        "--segmenter",
        choices=SEGMENTERS,
        default=SEGMENTERS[0],
        help="finds speech by a trained detector (the default), or by loudness",
    )
