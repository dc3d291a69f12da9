"""Several spaces at once: a path's arrival, departure, delay and Doppler shift."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridless_aoa._errors import InputError
from gridless_aoa._lattices.toeplitz import lattice_indices
from gridless_aoa._notice import Notice, coded
from gridless_aoa._spaces.space import Rivals, Space, check_cover
from gridless_aoa._types import BoolArray, RealArray


@dataclass(frozen=True, eq=False)
class Part:
    """One factor, and where it lies in a point, in a step and in an error."""

    space: Space
    prefix: str
    point: slice
    step: slice
    error: slice

    def labelled(self, notice: Notice) -> Notice:
        """Say which factor a warning is about, unless it is the one with no prefix."""
        label = self.prefix.replace("_", ": ").capitalize()
        return Notice(notice.code, label + notice, notice.doubt)


def slices_of(lengths: Sequence[int]) -> list[slice]:
    """Return the places of parts that follow one another."""
    return [slice(*ends) for ends in itertools.pairwise(itertools.accumulate(lengths, initial=0))]


def block_diagonal(blocks: Sequence[RealArray]) -> RealArray:
    """Join matrices along the diagonal, under any leading axes."""
    rows, columns = (slices_of([block.shape[axis] for block in blocks]) for axis in (-2, -1))
    joined = np.zeros((*blocks[0].shape[:-2], rows[-1].stop, columns[-1].stop))
    for block, down, across in zip(blocks, rows, columns, strict=True):
        joined[..., down, across] = block
    return joined


class Product(Space):
    """A point has one part in each space. The names of a space's axes take its prefix.

    A result's ``std`` is that of the first space, and distances are in beamwidths.
    """

    physical, unit, label = False, " beamwidths", "finite points"

    def __init__(self, spaces: Sequence[Space], prefixes: Sequence[str]) -> None:
        sizes = zip(*((each.size, each.unknowns, each.axes) for each in spaces), strict=True)
        self.parts = [*map(Part, spaces, prefixes, *map(slices_of, sizes))]
        last = self.parts[-1]
        self.size, self.unknowns, self.axes = last.point.stop, last.step.stop, last.error.stop
        self.sharpness = block_diagonal([each.sharpness for each in spaces])
        self.vague, self.limited = spaces[0].vague, any(each.limited for each in spaces)

    def _split(self, points: RealArray) -> Iterator[tuple[Part, RealArray]]:
        return ((part, points[..., part.point]) for part in self.parts)

    def tangents(self, points: RealArray) -> RealArray:
        return block_diagonal([part.space.tangents(own) for part, own in self._split(points)])

    def move(self, points: RealArray, steps: RealArray) -> RealArray:
        each = [part.space.move(own, steps[..., part.step]) for part, own in self._split(points)]
        return np.concatenate(each, axis=-1)

    def nearest(self, vectors: RealArray) -> RealArray:
        return np.concatenate([p.space.nearest(own) for p, own in self._split(vectors)], axis=-1)

    def held(self, points: RealArray, steps: RealArray) -> BoolArray:
        each = [part.space.held(own, steps[..., part.step]) for part, own in self._split(points)]
        return np.concatenate(each, axis=-1)

    @cached_property
    def longest_steps(self) -> RealArray:
        spaces = (part.space for part in self.parts)
        return np.concatenate([np.broadcast_to(s.longest_steps, s.unknowns) for s in spaces])

    def cover(self) -> RealArray:
        covers = [part.space.cover() for part in self.parts]
        shape = tuple(map(len, covers))
        check_cover(math.prod(shape), "Use the default method, which scans axis by axis.")
        return np.hstack(
            [c[rows] for c, rows in zip(covers, lattice_indices(shape).T, strict=True)]
        )

    @cached_property
    def extents(self) -> tuple[float, ...]:
        each = (np.array(part.space.extents) for part in self.parts)
        return tuple(functools.reduce(np.convolve, each).tolist())

    def locate(self, frequencies: RealArray, basis: RealArray) -> RealArray:
        located = []
        for part, own in self._split(basis):
            rows = own.any(axis=1)
            located.append(part.space.locate(frequencies[:, rows], own[rows]))
        return np.hstack(located)

    def preference(self, points: RealArray) -> RealArray:
        return np.sum([part.space.preference(own) for part, own in self._split(points)], axis=0)

    def random_points(self, count: int, generator: np.random.Generator) -> RealArray:
        return np.hstack([part.space.random_points(count, generator) for part in self.parts])

    def is_valid(self, points: RealArray) -> bool:
        return all(part.space.is_valid(own) for part, own in self._split(points))

    def offsets(self, points: RealArray, others: RealArray) -> RealArray:
        each = [p.space.offsets(own, others[..., p.point]) for p, own in self._split(points)]
        return np.concatenate(each, axis=-1)

    def distances(self, points: RealArray, others: RealArray) -> RealArray:
        return np.sqrt(np.abs(self.separations(points, others)))

    def errors(
        self, points: RealArray, covariance: RealArray, *, linear: bool = False
    ) -> RealArray:
        return block_diagonal(
            [
                part.space.errors(own, covariance[..., part.step, part.step], linear=linear)
                for part, own in self._split(points)
            ]
        )

    def displacements(self, points: RealArray, others: RealArray) -> RealArray:
        each = [p.space.displacements(own, others[:, p.point]) for p, own in self._split(points)]
        return np.hstack(each)

    def given(self, **places: ArrayLike | None) -> RealArray:
        each = []
        for part in self.parts:
            own = {n.removeprefix(part.prefix): v for n, v in places.items() if part.prefix in n}
            if part.prefix and own.get("azimuth") is None:
                raise InputError(f"The paths have no {part.prefix}azimuth. Give one for each.")
            each.append(part.space.given(**own))
        if len({len(own) for own in each} - {1}) > 1:
            raise InputError(
                f"The axes have {', '.join(str(len(own)) for own in each)} values. Give one on "
                "each axis for every path."
            )
        count = max(map(len, each)) if all(map(len, each)) else 0
        return np.hstack([np.broadcast_to(own, (count, own.shape[1])) for own in each])

    def places(self, points: RealArray) -> dict[str, Any]:
        return self._named([part.space.places(own) for part, own in self._split(points)])

    def bounds(self, points: RealArray, variances: RealArray) -> dict[str, Any]:
        each = [p.space.bounds(own, variances[:, p.error]) for p, own in self._split(points)]
        return self._named(each)

    def report(
        self,
        points: RealArray,
        errors: RealArray,
        pushed: BoolArray,
        rivals: Rivals,
        warnings: list[list[str]],
    ) -> dict[str, Any]:
        fields = []
        for part, own in self._split(points):
            lobes = [
                [(k, x[part.point]) for k, x in each if (x[part.point] != own[frame, k]).any()]
                for frame, each in enumerate(rivals)
            ]
            said: list[list[str]] = [[] for _ in warnings]
            blocks = errors[..., part.error, part.error]
            fields.append(part.space.report(own, blocks, pushed[..., part.step], lobes, said))
            for frame, notices in zip(warnings, said, strict=True):
                frame += map(part.labelled, coded(notices))
        return self._named(fields)

    def vagueness(self, point: RealArray, errors: RealArray) -> str:
        first = self.parts[0]
        return first.space.vagueness(point[first.point], errors[first.error, first.error])

    def describe(self, point: RealArray) -> str:
        each = (p.prefix.replace("_", " ") + p.space.describe(own) for p, own in self._split(point))
        return ", ".join(each)

    def _named(self, fields: list[dict[str, Any]]) -> dict[str, Any]:
        pairs = zip(self.parts, fields, strict=True)
        return {part.prefix + name: value for part, own in pairs for name, value in own.items()}
