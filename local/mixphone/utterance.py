"""The record that every corpus reader produces."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Utterance:
    id: str  # holds no white space
    audio: str  # an absolute path, or a shell command that ends in "|"
    text: str  # as the user wrote it
    speaker: str  # the utterance's own id where no speaker is known
    start: float = 0.0  # seconds
    end: float | None = None  # None: to the end of the recording
    language: str | None = None  # settles words that no lexicon, or more than one, lists
    where: str = ""  # "file:line" of the transcript, for messages

    @property
    def known_speaker(self) -> str | None:
        """The speaker, unless the utterance's id only stands in for one."""
        return None if self.speaker == self.id else self.speaker
