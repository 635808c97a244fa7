"""XML as a tree of attributes. Captured output is not kept, so it costs nothing however long it is."""

import hashlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from monitor.core import limits
from monitor.core.errors import InputError, LimitError
from monitor.readers.formats.decoding import Text
from monitor.readers.input_file import InputFile

_DEEPEST = 100
_WITH_TEXT = ("message", "Message", "status", "errors", "failures")
_UNREAD = ("kw", "properties", "system-out", "system-err")  # Robot's keywords are most of its file


@dataclass(slots=True)
class Node:
    tag: str
    attributes: dict[str, str]
    children: list["Node"] = field(default_factory=list)
    text: str = ""

    def __getitem__(self, attribute: str) -> str:
        return self.attributes.get(attribute, "")

    def each(self, *tags: str) -> list["Node"]:
        return [child for child in self.children if child.tag in tags]

    def at(self, *path: str) -> "Node":
        """An empty node if there is none."""
        node = self
        for tag in path:
            node = next(iter(node.each(tag)), Node("", {}))
        return node

    def below(self, *tags: str) -> Iterator["Node"]:
        """The nearest with one of these tags, at any depth."""
        for child in self.children:
            if child.tag in tags:
                yield child
            else:
                yield from child.below(*tags)


class _Builder:
    def __init__(self, check_root: Callable[[str], None]) -> None:
        self.open, self._unread, self._check_root = [Node("", {})], 0, check_root
        self._text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2]
        if len(self.open) == 1:
            self._check_root(tag)
        if self._unread or tag in _UNREAD:
            self._unread += 1
        elif len(self.open) > _DEEPEST:
            raise LimitError(f"is nested deeper than the limit of {_DEEPEST}")
        else:
            self.open[-1].children.append(node := Node(tag, attributes))
            self.open.append(node)

    def data(self, text: str) -> None:
        if self.open[-1].tag in _WITH_TEXT:  # all of it, since failures are counted and told apart by it
            self._text.append(text)

    def end(self, _: str) -> None:
        if self._unread:
            self._unread -= 1
        else:
            self.open.pop().text = "".join(self._text)
            self._text.clear()


def parse_xml(source: InputFile, check_root: Callable[[str], None]) -> tuple[Node, str]:
    """The root, and a digest of the text. Stored ids come from that digest, so it must never change."""
    builder, digest = _Builder(check_root), hashlib.sha256()
    parser = DefusedXMLParser(target=builder)
    try:
        # Decoded here, since expat knows no multi-byte encoding but UTF-8 and UTF-16.
        with source.path.open("rb") as raw:
            declared = re.match(rb"\s*<\?xml[^>]*encoding=.([\w-]+)", raw.read(200))
        name = declared[1].decode() if declared and not re.match(rb"(?i)utf-?(8|16)", declared[1]) else None
        with source.path.open(encoding=Text(source.path, source.label, name).encoding) as file:
            chunk = file.read(limits.MIB).lstrip("\ufeff \t\r\n")
            while chunk:
                digest.update(chunk.encode())
                parser.feed(chunk)
                chunk = file.read(limits.MIB)
        parser.close()
    except DefusedXmlException:
        raise LimitError("defines XML entities, which can expand without limit; no test report needs them") from None
    except InputError:
        raise
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"not valid XML: {error}") from None
    return builder.open[0].children[0], digest.hexdigest()
