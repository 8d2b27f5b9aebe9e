"""Flags that several commands share. Each is named as the API's argument that it becomes."""

import argparse

from mixphone.audio.voice_activity import SEGMENTERS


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


def add_encoder_flag(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--encoder", metavar="DIR", help="a copy of the model's pretrained encoder"
    )


def add_speakers_flag(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--speakers",
        metavar="auto|N|channels",
        type=_speakers,
        help="say who speaks: count the voices, take N of them, or take one for each channel",
    )


def _speakers(text: str) -> int | str:
    if text.isdecimal():
        return positive(text)
    if text.lower() not in ("auto", "channels"):
        raise argparse.ArgumentTypeError(f"{text!r} is not auto, channels or a number")
    return text.lower()
