"""Read one file, or several as one graph."""

from concurrent.futures import ThreadPoolExecutor

from nbpr.runtime.threads.cpus import usable_cpus
from pr_adapters.files.choices import Choices, NamedError, NoEdges, counted, naming
from pr_adapters.files.formats import Content, content_of, read_content
from pr_adapters.files.parts.merging import read_merged
from pr_adapters.files.parts.rows import read_joined
from pr_adapters.files.source.paths import display_name
from pr_adapters.files.table.edges import Reading
from pr_adapters.files.text.dialect import top_lines


def read_parts(paths: list[str], choices: Choices) -> Reading:
    """Read one file or many. Empty parts are passed over."""
    if len(paths) == 1:
        with naming(display_name(paths)):
            return read_content(content_of(paths[0], choices), choices)
    parts = {
        path: content
        for path, content in zip(paths, _contents(paths, choices), strict=True)
        if content.format == "parquet" or top_lines(content.data, choices.skip_lines)
    }
    if not parts:
        raise NoEdges
    (first, content), *_ = parts.items()
    for path, other in parts.items():
        if (other.format, other.sheet is None) != (content.format, content.sheet is None):
            raise NamedError(f"{first} and {path} are in different formats")
    reading = read_joined(parts, choices) if content.has_rows else read_merged(parts, choices)
    return reading._replace(notes=[counted(len(parts), "file"), *reading.notes])


def _contents(paths: list[str], choices: Choices) -> list[Content]:
    def content(path: str) -> Content:
        with naming(display_name([path])):
            found = content_of(path, choices)
        # Each mapping would hold a file open.
        return found._replace(data=bytes(found.data)) if len(paths) > 100 else found

    pool = ThreadPoolExecutor(usable_cpus())
    try:
        contents = pool.map(content, paths)
    except RuntimeError:
        # Threads are refused under a limit, and at exit.
        contents = map(content, paths)
    try:
        return list(contents)
    finally:
        pool.shutdown(cancel_futures=True)
