"""What a system can deliver, and with what chance, by universal generating function.

Outputs in parallel add up, and a series passes its smallest. An `at_least` block adds its parts'
outputs while that many deliver something, and gives nothing otherwise.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from stopwise.planning.faults import Fault, InputError
from stopwise.planning.lifetimes import Floats
from stopwise.planning.structure.layout import Block, Structure

MAX_OUTPUTS = 50_000
# Outputs that agree to so many decimals are one, so that 0.1 + 0.2 meets a demand of 0.3.
DECIMALS = 9


@dataclass(frozen=True)
class Capacity:
    """A distribution of output, or many of them at once: one for each instant or period."""

    outputs: Floats
    """Distinct and ascending."""
    chances: Floats
    """The last axis runs over `outputs`; any before it, over the instants."""

    @classmethod
    def of(cls, outputs: ArrayLike, chances: ArrayLike) -> "Capacity":
        """From outputs in any order; equal ones merge."""
        rounded = np.round(np.asarray(outputs, dtype=float), DECIMALS)
        order = np.argsort(rounded, kind="stable")
        distinct, first = np.unique(rounded[order], return_index=True)
        return cls(distinct, np.add.reduceat(np.asarray(chances, float)[..., order], first, -1))

    @classmethod
    def of_unit(
        cls, capacity: float, working: ArrayLike, derated: Sequence[tuple[float, float]] = ()
    ) -> "Capacity":
        """A unit that works with this chance, or these chances, and else delivers nothing.

        `derated` lists lesser outputs, each with its share of the time in which the unit works.
        """
        up = np.asarray(working, dtype=float)[..., np.newaxis]
        states = [(capacity, 1 - sum(share for _, share in derated)), *derated]
        outputs, shares = zip(*states, strict=True)
        return cls.of([0.0, *outputs], np.concatenate([1 - up, up * shares], axis=-1))

    @property
    def mean(self) -> Floats:
        return np.asarray(self.chances @ self.outputs)

    def meets(self, demand: ArrayLike) -> Floats:
        """The chance of an output of at least `demand`, which broadcasts against the instants."""
        enough = self.outputs >= np.round(np.asarray(demand, float), DECIMALS)[..., np.newaxis]
        return np.asarray(np.einsum("...i,...i->...", self.chances, enough))

    def shortfall(self, demand: ArrayLike) -> Floats:
        """The demand that is expected to go unmet."""
        missing = np.maximum(np.asarray(demand, float)[..., np.newaxis] - self.outputs, 0.0)
        return np.asarray(np.einsum("...i,...i->...", self.chances, missing))


def system_capacity(
    structure: Structure, units: Mapping[str, Capacity], ceiling: float = inf
) -> Capacity:
    """The output of independent units. Outputs above `ceiling` count as it, which saves work."""
    return _of_part(as_block(structure, list(units)), units, ceiling)


def as_block(structure: Structure, components: Sequence[str]) -> Block:
    """The structure's outermost block: with none given, everything in series."""
    return structure if structure.parts else Block(series=tuple(components))


def capacity_faults(structure: Structure) -> Iterator[Fault]:
    """Why a structure has no capacity, if it has none."""
    if structure.cut_sets is not None or structure.network:
        key = "network" if structure.network else "cut_sets"
        yield Fault(f"structure.{key}", "capacities need blocks: use series, parallel or at_least")
        return
    for name, count in Counter(structure.members()).items():
        if count > 1:
            yield Fault("structure", f"{name!r} is in {count} places; its capacity can count once")


def _of_part(part: str | Block, units: Mapping[str, Capacity], ceiling: float) -> Capacity:
    if isinstance(part, str):
        return Capacity.of(np.minimum(units[part].outputs, ceiling), units[part].chances)
    inner = [_of_part(each, units, ceiling) for each in part.parts]
    if part.series:
        return reduce(partial(_combined, np.minimum), inner)
    add = partial(_combined, lambda one, other: np.minimum(one + other, ceiling))
    return reduce(add, inner) if part.needed == 1 else _quorum(part.needed, inner, add)


def _combined(rule: Callable[[Floats, Floats], Floats], one: Capacity, other: Capacity) -> Capacity:
    """Chances multiply, and `rule` gives the output of each pair."""
    many, few = (one, other) if len(one.outputs) >= len(other.outputs) else (other, one)
    outputs: Floats = np.empty(0)
    for output in few.outputs:
        outputs = np.union1d(outputs, np.round(rule(many.outputs, output), DECIMALS))
        if len(outputs) > MAX_OUTPUTS:
            message = f"the capacities give over {MAX_OUTPUTS:,} different totals; round them"
            raise InputError(Fault("capacity", message))
    instants = np.broadcast_shapes(one.chances.shape[:-1], other.chances.shape[:-1])
    chances = np.zeros((*instants, len(outputs)))
    for index, output in enumerate(few.outputs):
        term = Capacity.of(rule(many.outputs, output), many.chances * few.chances[..., [index]])
        chances[..., np.searchsorted(outputs, term.outputs)] += term.chances
    return Capacity(outputs, chances)


def _quorum(
    needed: int, parts: Sequence[Capacity], add: Callable[[Capacity, Capacity], Capacity]
) -> Capacity:
    """Keeps one partial distribution for each count of parts that deliver, up to `needed`."""
    by_count = {0: Capacity.of([0.0], [1.0])}
    for part in parts:
        terms: dict[int, list[Capacity]] = {}
        for count, so_far in by_count.items():
            for delivers in (False, True):
                side = Capacity(part.outputs, part.chances * ((part.outputs > 0) == delivers))
                terms.setdefault(min(count + delivers, needed), []).append(add(so_far, side))
        by_count = {count: _pooled(each) for count, each in terms.items()}
    return _pooled([Capacity(c.outputs * (n == needed), c.chances) for n, c in by_count.items()])


def _pooled(terms: Sequence[Capacity]) -> Capacity:
    outputs = np.concatenate([term.outputs for term in terms])
    return Capacity.of(outputs, np.concatenate([term.chances for term in terms], axis=-1))
