"""The strongly connected components of a graph."""

from collections.abc import Collection, Hashable, Mapping
from graphlib import TopologicalSorter


def strong_components(needs: Mapping[Hashable, Collection[Hashable]]) -> list[list[Hashable]]:
    """In topological order, with what is needed first. A node in no cycle is one by itself."""
    if not needs:
        return []
    # Importing SciPy takes longer than a build from the cache does.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    places = {node: n for n, node in enumerate(needs)}
    edges = [(places[node], places[other]) for node in needs for other in (node, *needs[node])]
    graph = coo_array(([1] * len(edges), tuple(zip(*edges, strict=True))))
    labels = connected_components(graph, connection="strong")[1].tolist()
    order: TopologicalSorter[int] = TopologicalSorter()
    members: dict[int, list[Hashable]] = {}
    for node, label in zip(needs, labels, strict=True):
        members.setdefault(label, []).append(node)
        order.add(label, *sorted({labels[places[other]] for other in needs[node]} - {label}))
    return [members[label] for label in order.static_order()]
