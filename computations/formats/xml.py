"""XML as a tree that remembers its lines, with no entities and a limited depth."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from computations.errors import InputError
from computations.formats.limits import DEEPEST_XML


@dataclass(slots=True)
class Element:
    """Names are in lower case and without a namespace."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    parts: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.parts)

    def get(self, name: str, default: str = "") -> str:
        return self.attributes.get(name, default).strip()

    def named(self, *tags: str) -> list["Element"]:
        return [child for child in self.children if child.tag in tags]

    def walk(self) -> Iterator["Element"]:
        yield self
        for child in self.children:
            yield from child.walk()


class _Builder:
    def __init__(self, name: str) -> None:
        self.name, self.open = name, [Element("", {}, 0)]
        self.parser: Any = DefusedXMLParser(target=self)
        self.expat = self.parser.parser

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        lowered = {key.rpartition("}")[2].lower(): value for key, value in attributes.items()}
        element = Element(tag.rpartition("}")[2].lower(), lowered, self.expat.CurrentLineNumber)
        if len(self.open) > DEEPEST_XML:
            raise InputError(
                f"elements are nested more than {DEEPEST_XML} deep. Export it again.", self.name, element.line
            )
        self.open[-1].children.append(element)
        self.open.append(element)

    def end(self, tag: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        self.open[-1].parts.append(text)

    def close(self) -> None:
        pass


def parse(name: str, text: str) -> Element:
    builder = _Builder(name)
    # The text is decoded already, and a file that was saved again often declares its old encoding.
    text = re.sub(
        r"\A(\s*)<\?xml\s.*?\?>",
        lambda match: "\n" * match[0].count("\n"),
        text,
        count=1,
        flags=re.DOTALL | re.IGNORECASE,
    )
    try:
        builder.parser.feed(text)
        builder.parser.close()
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are not accepted. Write their values out.", name) from None
    except ParseError as error:
        cause = str(error).partition(": line")[0]
        raise InputError(
            f"the XML is damaged ({cause}). Correct it, or export it again.", name, error.position[0]
        ) from None
    return builder.open[0].children[0]
