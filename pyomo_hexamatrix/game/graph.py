"""Who plays whom. Players are neighbours if a block joins them in either direction."""

import numpy as np

from ..runtime.arrays import Indices


def component_labels(count: int, ones: Indices, others: Indices) -> Indices:
    """For each of `count` nodes, the lowest node that these edges connect it to.

    Roots hook onto lower ones, and paths are then halved, as in Shiloach and Vishkin's method.
    SciPy has the same, but takes longer to import than a small game takes to solve.
    """
    labels = np.arange(count)
    while len(ones):  # Each round joins some roots, and in practice a steady share of them.
        np.minimum.at(labels, np.maximum(ones, others), np.minimum(ones, others))
        for _ in range(count.bit_length()):
            labels, before = labels[labels], labels
            if (labels == before).all():
                break
        ones, others = labels[ones], labels[others]
        apart = ones != others
        ones, others = ones[apart], others[apart]
    return labels


def groups(labels: Indices) -> list[Indices]:
    """The places that share each label."""
    if not labels.any():
        return [np.arange(len(labels))]
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
