"""``nbpr rank --queries``: many named sets of seeds, in one run."""

from argparse import Namespace
from collections.abc import Hashable, Iterator
from itertools import chain

import numpy as np

import nbpr
from nbpr.local import LocalResult
from pr_adapters.cli.inputs import Inputs, absences, choices_of, weights_by_label
from pr_adapters.cli.outputs import batches_of, goes_to_terminal, write_batches
from pr_adapters.cli.rankings import show_rankings
from pr_adapters.cli.spelling import Finder
from pr_adapters.cli.terminal import progress_bar, shown_bound, tell_reading
from pr_adapters.files.choices import counted, excerpt
from pr_adapters.files.seed_sets import read_seed_sets
from pr_adapters.files.source.paths import display_name


def rank_each(arguments: Namespace, inputs: Inputs) -> None:
    """Each ranking is written as it is found, so any number of them need one block's memory."""
    queries, bounds = _queries(arguments, inputs), [0.0]
    tell_reading(arguments, inputs.account, inputs.warnings)
    if arguments.local:
        results: Iterator[nbpr.Result | LocalResult] = (
            nbpr.pagerank_local(inputs.graph, seeds, **inputs.keywords)
            for seeds in queries.values()
        )
    else:
        results = nbpr.pagerank_many(inputs.graph, queries.values(), **inputs.keywords)
    # A bar would cut into a table.
    is_table = goes_to_terminal(arguments)
    with progress_bar(arguments.quiet or is_table) as bar:

        def ranked() -> Iterator[tuple[str, nbpr.Result | LocalResult]]:
            bar.begin("Ranking")
            for done, (name, result) in enumerate(zip(queries, results, strict=True), 1):
                bounds[0] = max(bounds[0], result.error_bound)
                bar.advance(done / len(queries))
                yield name, result

        if is_table:
            show_rankings(ranked(), arguments.top, inputs.listed)
        else:
            each = (
                batches_of(result, arguments.top, inputs.listed, name) for name, result in ranked()
            )
            write_batches(arguments.output, chain.from_iterable(each))
    done = counted(len(queries), "query", "queries")
    tell_reading(
        arguments, f"{done}, each with an L1 error of at most {shown_bound(bounds[0])}", []
    )


def _queries(arguments: Namespace, inputs: Inputs) -> dict[str, dict[Hashable, float]]:
    """A set with no seed in the graph cannot be ranked, and is passed over with a warning."""
    finder, name = Finder(inputs.graph), display_name([arguments.queries])
    sets = read_seed_sets(arguments.queries, finder.count_known, choices_of(arguments))
    positions = finder.positions(sets.labels)
    inputs.warnings.extend(absences(arguments.queries, sets.labels, positions, "seed"))
    queries = {
        query: weights_by_label(
            inputs.graph,
            positions[rows],
            None if sets.weights is None else sets.weights[rows].tolist(),
        )
        for query, rows in ((query, np.array(rows, int)) for query, rows in sets.rows.items())
    }
    if len(empty := [query for query in queries if not any(queries[query].values())]) == len(
        queries
    ):
        raise ValueError(f"{name}: every seed that is a vertex has the weight 0")
    if empty:
        inputs.warnings.append(
            f"{name}: {len(empty):,} of the {len(queries):,} sets are not ranked, as they give no "
            f"vertex a weight: {', '.join(map(excerpt, empty[:5]))}{', ...' * bool(empty[5:])}"
        )
    return {query: seeds for query, seeds in queries.items() if any(seeds.values())}
