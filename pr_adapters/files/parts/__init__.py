"""Read one file, or several as one graph. Only a few parts are open at a time."""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from contextvars import copy_context
from itertools import chain

from nbpr.runtime.threads.cpus import usable_cpus
from pr_adapters.files.choices import Choices, NoEdges, counted
from pr_adapters.files.errors import ReadingError, naming
from pr_adapters.files.formats import Content, content_of, read_content
from pr_adapters.files.parts.merging import read_merged
from pr_adapters.files.parts.rows import read_joined
from pr_adapters.files.source.paths import Part, display_name
from pr_adapters.files.table.edges import Reading
from pr_adapters.files.text.dialect import top_lines


def read_parts(parts: list[Part], choices: Choices) -> Reading:
    """Read one file or many. Empty parts are passed over."""
    if len(parts) == 1 and not parts[0].keys:
        with naming(display_name([parts[0].path])):
            return read_content(content_of(parts[0].path, choices), choices)
    names: list[str] = []

    def alike(contents: Iterator[tuple[Part, Content]]) -> Iterator[tuple[Part, Content]]:
        kinds = set()
        for part, content in contents:
            if content.has_rows and not top_lines(content.data, choices.skip_lines):
                continue
            names.append(part.path)
            kinds.add((content.format, content.sheet is None))
            if len(kinds) > 1:
                raise ReadingError(f"{names[0]} and {part.path} are in different formats")
            yield part, content

    with closing(_contents(parts, choices)) as opened:
        contents = alike(opened)
        if (first := next(contents, None)) is None:
            raise NoEdges
        read, contents = read_joined if first[1].has_rows else read_merged, chain([first], contents)
        del first
        reading = read(contents, choices)
    return reading._replace(notes=[counted(len(names), "file"), *reading.notes])


def _contents(parts: list[Part], choices: Choices) -> Generator[tuple[Part, Content], None, None]:
    def opened(part: Part) -> tuple[Part, Content]:
        with naming(display_name([part.path])):
            return part, content_of(part.path, choices)

    pool, at_once = ThreadPoolExecutor(usable_cpus()), 2 * usable_cpus()
    try:
        for first in range(0, len(parts), at_once):
            group = parts[first : first + at_once]
            try:
                futures = [pool.submit(copy_context().run, opened, part) for part in group]
            except RuntimeError:
                # Threads are refused under a limit, and at exit.
                yield from map(opened, group)
            else:
                yield from (future.result() for future in futures)
    finally:
        pool.shutdown(cancel_futures=True)
