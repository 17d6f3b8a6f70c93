"""The one reader of users' XML: no entities, and a bounded size."""

import io
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from algconn_ros.files.link_table import MAX_DEPTH, MAX_VALUES, ReadOptions


def walk(text: str, reading: ReadOptions) -> Iterator[tuple[str, Element]]:
    """Yield ("start", element) and ("end", element) through the document, or raise `InputError`."""
    reading.check_size(text.count("<"), MAX_VALUES, "XML tags")
    depth = 0
    try:
        for event, element in iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            reading.check_size(depth, MAX_DEPTH, "levels of nesting")
            yield event, element
    except ParseError as error:
        cause = str(error).rpartition(": line")[0]
        raise reading.error(f"not valid XML: {cause}", f"line {error.position[0]}") from None
    except DefusedXmlException:
        raise reading.error("XML entities are not accepted") from None


def parse(text: str, reading: ReadOptions) -> Element:
    """Return the root of the document, with the namespaces taken off its tags."""
    for _, element in walk(text, reading):
        element.tag = local_name(element)
    return element  # the root ends last


def local_name(element: Element) -> str:
    """Return an element's tag without its namespace."""
    return element.tag.rpartition("}")[2]
