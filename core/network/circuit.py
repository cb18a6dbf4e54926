"""Resistance distance: the network as a circuit in which each link's resistance is its length.

Source: Anderes, Møller and Rasmussen, "Isotropic covariance functions on graphs and their edges".
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..base.arrays import Array
from ..base.progress import SILENT, Progress
from ..base.rows import in_parts
from .graph import components

ENTRIES_IN_A_CHUNK = 250_000
# In metres. A link of no length would conduct without limit.
LEAST_LENGTH = 1e-6
# The conductance to the ground of a node that has no links to take one from.
LEAST_LEAK = 1e-3


def grounded_laplacian(pieces: Array, tails: Array, heads: Array, lengths: Array) -> Any:
    """The sparse L whose inverse V gives the distance R(i, j) = V(i, i) + V(j, j) − 2·V(i, j).

    ``pieces`` has an entry for each node. Each link conducts as one over its length.
    """
    count = len(pieces)
    entries = 1 / np.maximum(lengths, LEAST_LENGTH), (tails, heads)
    conductances = sparse.csc_matrix(entries, (count, count))
    conductances = conductances + conductances.T
    # A leak to the ground at one node of each piece makes the Laplacian invertible. It carries
    # no current when as much enters a piece as leaves it.
    diagonal = np.asarray(conductances.sum(axis=1)).ravel()
    _, grounds = np.unique(pieces, return_index=True)
    diagonal[grounds] += np.maximum(diagonal[grounds], LEAST_LEAK)
    return (sparse.diags(diagonal) - conductances).tocsc()


class Circuit:
    """Resistances among ``count`` nodes, from links with lengths in metres.

    Parallel links add. Distances are infinite between pieces, and for the node −1.
    """

    def __init__(self, count: int, tails: Array, heads: Array, lengths: Array) -> None:
        self._pieces = components(count, tails, heads)
        self._laplacian = grounded_laplacian(self._pieces, tails, heads, lengths)
        self._own_voltages = np.full(count, np.nan)

    def __getstate__(self) -> dict[str, Any]:
        # SuperLU's factor cannot be pickled; a worker makes its own.
        return {name: value for name, value in vars(self).items() if name != "_factor"}

    def prepare(self, nodes: Array, progress: Progress = SILENT) -> None:
        """Do the slow part of any later question about these nodes."""
        unknown = np.unique(nodes[np.isnan(self._own_voltages[nodes])])
        for chunk in progress.each(self._chunks(unknown)):
            self._own_voltages[chunk] = self._voltages(chunk)[chunk, np.arange(len(chunk))]

    def resistances(
        self, origins: Array, destinations: Array, progress: Progress = SILENT
    ) -> Array:
        """The resistance distances between nodes: (origins, destinations), metres."""
        stages = progress.stages(own=1, mutual=1)
        self.prepare(np.concatenate([origins, destinations]), stages["own"])
        own = self._own_voltages
        distances = np.empty((len(origins), len(destinations)))
        for rows in stages["mutual"].each(self._chunks(np.arange(len(origins)))):
            starts = origins[rows, None]
            # Worked out in place to save memory.
            drops = self._voltages(origins[rows]).T.take(destinations, axis=1)
            drops *= -2
            drops += own[starts]
            drops += own[destinations]
            drops[starts == destinations] = 0
            is_joined = (self._pieces[starts] == self._pieces[destinations]) & (starts >= 0)
            distances[rows] = np.where(is_joined & (destinations >= 0), drops, np.inf)
        return distances

    def _chunks(self, items: Array) -> list[Array]:
        return in_parts(items, max(1, ENTRIES_IN_A_CHUNK // len(self._pieces)))

    def _voltages(self, nodes: Array) -> Array:
        """A column for a unit current into each of the nodes."""
        currents = np.zeros((len(self._pieces), len(nodes)), order="F")
        currents[nodes, np.arange(len(nodes))] = 1
        return self._factor.solve(currents)

    @cached_property
    def _factor(self) -> Any:
        # The Laplacian is symmetric and positive definite: order it as such, and do not pivot.
        return splu(
            self._laplacian,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
