"""What is wrong with a network, with a place on the map for each fault."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.language import tr
from .graph import TRANSFER, Network


def problem_titles() -> dict[str, str]:
    """Each kind of fault, with its name as users read it."""
    return {
        "separate_piece": tr("Pieces cut off from the largest one"),
        "far_station": tr("Stations too far from any line"),
        "doubtful_station": tr("Stations unusually far from their line, which may not serve them"),
        "far_point": tr("Points too far from any line"),
        "far_hub": tr("Hubs too far from any station or line"),
        "no_path_to_hub": tr("Stations with no path to a hub"),
        "bad_cost": tr("Lines closed for an unusable speed or cost"),
        "duplicate": tr("Lines drawn on top of others, counted once"),
        "zero_length": tr("Lines of no length, left out"),
        "off_network": tr("Observations too far from any line, left out"),
        "doubtful_snap": tr("Observations that may belong on another line"),
        "copied_value": tr("Observations that copy a neighbour's value, counted once"),
        "turned_line": tr("Lines turned to run downstream"),
        "outlet": tr("Outlets"),
    }


@dataclass(frozen=True)
class Problems:
    """All the places that have one kind of fault."""

    kind: str
    """A key of ``problem_titles``."""
    xy: Array
    """(places, 2), metres."""

    @property
    def is_repaired(self) -> bool:
        """Whether the network is sound in spite of this fault."""
        return self.kind in ("duplicate", "zero_length", "copied_value", "turned_line", "outlet")

    def summary(self) -> str:
        """The fault's name and its number of places, for the log."""
        return f"{problem_titles()[self.kind]}: {len(self.xy):,}"


def line_problems(lines: Sequence[Array], network: Network) -> list[Problems]:
    """The lines that have no length, and those that lie wholly on others."""
    drawn = network.take(network.owners != TRANSFER)
    lost = np.setdiff1d(np.arange(len(lines)), drawn.owners)
    hidden = np.setdiff1d(drawn.owners, drawn.without_duplicates().owners)

    def middles(numbers: Array) -> Array:
        chosen = [lines[number] for number in numbers]
        return np.reshape([line[len(line) // 2] for line in chosen], (-1, 2))

    return [Problems("zero_length", middles(lost)), Problems("duplicate", middles(hidden))]


def piece_ranks(network: Network) -> Array:
    """The piece of each node, from 0 for the longest. Nodes without links come last."""
    pieces = network.pieces
    lengths = np.bincount(pieces[network.tails], network.lengths, minlength=pieces.max() + 1)
    longest_first = np.argsort(-lengths, kind="stable")
    ranks = np.argsort(longest_first)
    return ranks[pieces]


def separate_pieces(network: Network) -> Problems:
    """One place on each piece but the longest."""
    _, firsts = np.unique(piece_ranks(network)[network.tails], return_index=True)
    return Problems("separate_piece", network.xy[network.tails[firsts[1:]]])
