"""Stream an XML document through Expat. No tree is built, and no entity is expanded."""

from collections.abc import Callable
from xml.parsers import expat

from pr_adapters.files.errors import ReadingError
from pr_adapters.files.formats.documents import DEEPEST, TOO_DEEP
from pr_adapters.files.source.spool import Data

_PROLOGUE = rb"(?:<\?[^>]*>\s*|<!--(?s:.*?)-->\s*|<!DOCTYPE[^>[]*>\s*)*+"
_FED_AT_ONCE = 1 << 20

OnText = Callable[[str], object]
OnElement = Callable[[str, dict[str, str], list[str]], OnText | None]
"""It gets a tag, its attributes and the tags around it. It may ask for the text that follows."""


def sign_of(root: bytes) -> bytes:
    return _PROLOGUE + rb"<(?:!DOCTYPE\s+|\w+:)?" + root + rb"[\s>]"


def parse(data: Data, root: str, on_element: OnElement) -> None:
    """The root must hold one graph. Its own tags lose their namespace; others keep a ``}``."""
    parser, path, texts = expat.ParserCreate("utf-8", "}"), list[str](), list[str]()
    tags: dict[str, str] = {}
    namespace, graphs, collect = None, 0, texts.append
    reader: OnText | None = None

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal namespace, graphs, reader
        if (tag := tags.get(name)) is None:
            namespace = name[: name.find("}") + 1] if namespace is None else namespace
            own = name.removeprefix(namespace)
            tag = tags[name] = own[own.rfind("}") :] if "}" in own else own
            if not path and tag != root:
                raise ReadingError(f"it must be <{root}> with one <graph>, not <{tag}>")
        if (depth := len(path)) >= DEEPEST:
            raise ReadingError(TOO_DEEP)
        if depth == 1:
            graphs += tag == "graph"
        if reader is not None:
            finish_text()
        # Most text is only indentation, which is not worth a call.
        if (reader := on_element(tag, attributes, path)) is not None:
            parser.CharacterDataHandler = collect
        path.append(tag)

    def finish_text() -> None:
        nonlocal reader
        parser.CharacterDataHandler = None
        if reader is not None and (text := "".join(texts)).strip():
            reader(text)
        reader = None
        texts.clear()

    def end(name: str) -> None:
        path.pop()
        if reader is not None:
            finish_text()

    def doctype(name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if has_subset:
            problem = "its DOCTYPE declares XML entities or defaults, of which the limit is none"
            raise ReadingError(problem)

    parser.StartElementHandler, parser.EndElementHandler, parser.buffer_text = start, end, True
    parser.StartDoctypeDeclHandler = doctype
    begin = len(top := data[:_FED_AT_ONCE]) - len(top.lstrip())
    try:
        for first in range(begin, len(data), _FED_AT_ONCE):
            parser.Parse(data[first : first + _FED_AT_ONCE])
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        problem = f"the XML is truncated or damaged ({expat.ErrorString(error.code)})"
        raise ReadingError(problem, line=error.lineno + top[:begin].count(b"\n")) from None
    if graphs != 1:
        raise ReadingError(f"it must be <{root}> with one <graph>, not with {graphs}")
