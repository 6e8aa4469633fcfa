"""A MusicXML file, plain or compressed, as a tree. Nothing that it names is ever opened."""

import io
import re
import zipfile
import zlib
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from mosaic.errors import MosaicError
from mosaic.score.limits import DEEPEST, MOST_XML_BYTES
from mosaic.system.encodings import decoded

_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")
_CONTROL_CODES = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f]")  # XML forbids them, but lyrics have them
_MOST_ELEMENTS = 1_500_000  # a tree takes far more memory than its text, so bytes are no bound
_ZIP_SIGNATURE = b"PK"
_CONTAINER = "META-INF/container.xml"  # names the score in a compressed file
# zipfile has no one class for a damaged, encrypted or empty archive.
_ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, LookupError, EOFError, RuntimeError, ValueError)


def read_tree(data: bytes) -> Element:
    return _parse(_unpacked(data) if data.startswith(_ZIP_SIGNATURE) else data)


def _unpacked(data: bytes) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
            if _CONTAINER in names:
                container = _parse(_member(archive, _CONTAINER))
                names = [each.get("full-path", "") for each in container.iter("rootfile")]
            else:
                names = [name for name in names if name.lower().endswith("xml")]
            return _member(archive, names[0])
    except _ARCHIVE_ERRORS as error:
        raise MosaicError("is a damaged archive, or one with no score in it") from error


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    # Only these two methods can be unpacked a little at a time.
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(name)
    with archive.open(name) as member:
        data = member.read(MOST_XML_BYTES + 1)
    if len(data) > MOST_XML_BYTES:
        raise MosaicError(f"unpacks to more than the limit of {MOST_XML_BYTES >> 20} MB")
    return data


def _parse(data: bytes) -> Element:
    text = _decoded_text(data)
    if text.count("<") - text.count("</") > _MOST_ELEMENTS:
        raise MosaicError(f"has more than the limit of {_MOST_ELEMENTS} elements")
    try:
        return _tree(text)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise MosaicError(f"line {error.lineno}: is not sound XML ({cause})") from error


def _decoded_text(data: bytes) -> str:
    """Decoded here, since expat knows no Shift-JIS and believes a wrong declaration."""
    declared = _DECLARED_ENCODING.match(data)
    text = decoded(data, declared[1].decode() if declared else "")
    return _CONTROL_CODES.sub("", text).lstrip(" \t")


def _tree(text: str) -> Element:
    """With expat itself, since ElementTree's parser has no hook to refuse an entity."""
    parser = expat.ParserCreate()
    builder = TreeBuilder()
    depth = 0

    def refuse(cause: str) -> None:
        raise MosaicError(f"line {parser.CurrentLineNumber}: {cause}")

    def start_element(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > DEEPEST:
            refuse(f"is nested deeper than the limit of {DEEPEST} levels")
        builder.start(tag, attributes)

    def end_element(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    parser.buffer_text = True
    parser.specified_attributes = True  # a declared default would be copied into every element
    parser.StartElementHandler = start_element
    parser.EndElementHandler = end_element
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = lambda *_: refuse("declares an entity, which no score needs")
    parser.Parse(text, True)
    return builder.close()
