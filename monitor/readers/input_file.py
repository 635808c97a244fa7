"""One file that is to be read."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from monitor.readers.formats.decoding import Text


@dataclass
class InputFile:
    path: Path  # on disk, even if it came through a pipe
    label: str  # for messages
    name: str  # of its component, if nothing else names it
    known_as: str  # keeps the ids of its rows apart from another file's
    encoding: str | None

    @cached_property
    def magic(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(4)

    @cached_property
    def text(self) -> Text:
        return Text(self.path, self.label, self.encoding)

    @cached_property
    def start(self) -> str:
        return self.text.start()
