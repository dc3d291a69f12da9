"""Choosing the samples among a file's arrays, and finding the facts stated beside them."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gridless_aoa._errors import InputError
from gridless_aoa._files import parts
from gridless_aoa._files.axes import fitting_axes, long_axes
from gridless_aoa._files.gain_columns import role_of
from gridless_aoa._files.labels import names_frequencies, names_positions, numbered_order, words
from gridless_aoa._files.read_options import ReadOptions
from gridless_aoa._files.stored import POSITIONS, Stored, distinct, find_named, listing

SAMPLE_RATE = re.compile(r"(fs|samp(le|ling)?(rate|freq|frequency))(hz)?")
CENTRE_FREQUENCY = re.compile(r"(fc|(cent(er|re)|carrier)?freq(uency)?)(hz)?")

Chosen = tuple[list[Stored], list[str]]
"""One array, or one for each group of channels; and notices."""


def choose_samples(path: Path, arrays: Sequence[Stored], options: ReadOptions) -> Chosen:
    """Return the named array, or the one that fits best. Parts held apart are joined."""
    if options.variable is not None:
        if pair := parts.named_pair(path, arrays, options.variable):
            return [parts.from_variables(path, *pair, options.polar)], []
        return _all_named(arrays, find_named(path, arrays, options.variable)), []
    held = [array for array in distinct(arrays) if array.leaf != POSITIONS] or list(arrays)
    held = [array for array in held if array.size > 1 or array.fault] or held
    if len({array.name for array in held}) == 1:
        return held, []
    candidates = [array for array in held if array.size and not _describes(array, held)]
    pairs = dict(parts.pairs_among(candidates)) if options.iq != "none" else {}
    candidates = [array for array in candidates if array not in pairs.values()]

    def joined(array: Stored) -> list[Stored]:
        if array in pairs:
            return [parts.from_variables(path, array, pairs[array], options.polar)]
        return _all_named(held, array)

    def named(chosen: Sequence[Stored]) -> str:
        return listing(
            [replace(a, name=f"{a.name},{pairs[a].name}") if a in pairs else a for a in chosen]
        )

    ranks = {array: _rank(array, array in pairs, options) for array in candidates}
    best = min(ranks.values(), default=math.inf)
    fitting = list({a.name: a for a, rank in ranks.items() if rank == best < math.inf}.values())
    if best > 0 and (vectors := _one_for_each_channel(candidates, options)):
        channels = [replace(part, channel_axis=None) for each in vectors for part in joined(each)]
        return channels, [f"Took a variable for each channel: {named(vectors)}."]
    if len(fitting) == 1:
        kind = "pair" if fitting[0] in pairs else "variable"
        return joined(fitting[0]), [f"Took the {kind} {named(fitting)}, which fits best."]
    if fitting:
        raise InputError(
            f"{path} has several arrays that could be the data: {named(fitting)}. Name one as the "
            "variable (--variable NAME), or the real and imaginary parts (--variable I,Q)."
        )
    if len(candidates) == 1 and not any(array.fault for array in held):
        return joined(candidates[0]), []  # so that the error describes it
    wanted = f"{options.sensors or 'any number of'} sensors"
    wanted = f"channel {max(options.channels)}" if options.channels else wanted
    faults = "".join(
        f" {array.name!r} cannot be read. {array.fault}" for array in held if array.fault
    )
    raise InputError(
        f"No array in {path} holds samples of {wanted}. It has {listing(held)}. Check the "
        f"positions, or choose a variable (--variable) and its channels (--channels).{faults[:400]}"
    )


def stated_beside(
    arrays: Sequence[Stored], samples: Stored, names: re.Pattern[str], quantity: str
) -> tuple[float | None, list[str]]:
    """Return the clearly named number nearest to the samples in the file's tree, and notices."""
    scopes = samples.name.split(".")
    for depth in range(len(scopes), -1, -1):
        stated = {
            array.name: float(array.whole()[0, 0])
            for array in arrays
            if array.size == 1
            and array.values.dtype.kind in "iuf"
            and not array.fault
            and array.name.split(".")[:-1] == scopes[:depth]
            and names.fullmatch(re.sub(r"[ _-]", "", array.leaf.lower()))
        }
        stated = {name: value for name, value in stated.items() if 0 < value < math.inf}
        if len(set(stated.values())) > 1:
            return None, [
                f"{' and '.join(map(repr, stated))} differ, so neither is the {quantity}."
            ]
        for name, value in stated.items():
            return value, [f"The file's {name!r} gives a {quantity} of {value:.10g} Hz."]
    return None, []


def _all_named(arrays: Sequence[Stored], chosen: Stored) -> list[Stored]:
    return [array for array in arrays if array.name == chosen.name] or [chosen]


def _rank(array: Stored, is_paired: bool, options: ReadOptions) -> float:
    """Say how plainly an array holds these sensors' samples: 0 is best, and infinity not at all."""
    is_real, axes = not (array.is_complex or is_paired), long_axes(array.shape)
    if is_real and options.pairs and options.stored_channels:
        doubled = replace(options, sensors=2 * options.stored_channels, channels=None)
        if fitting_axes(array, doubled):
            return 0
    if not fitting_axes(array, options):
        return math.inf
    return 1 if len(axes) > 2 else 2 if len(axes) < 2 and is_real else 0


def _describes(array: Stored, arrays: Sequence[Stored]) -> bool:
    """Tell whether the array is named as the positions, the bins' frequencies or the gains."""
    if len(long_axes(array.shape)) > 1:
        return names_positions(array.leaf) and not array.is_complex and min(array.shape) <= 3
    is_gain = "gain" in "".join(words(array.leaf)) and role_of(array.leaf) is not None
    has_more = any(other.size > array.size for other in arrays)
    return has_more and (is_gain or (names_frequencies(array.leaf) and not array.is_complex))


def _one_for_each_channel(arrays: Sequence[Stored], options: ReadOptions) -> list[Stored]:
    """Return vectors such as ch1, ch2 and ch10 in their order, if there is one such set."""
    sets: dict[object, list[Stored]] = {}
    for array in arrays:
        stem = tuple(word for word in words(array.name) if not word.isdecimal())
        if len(long_axes(array.shape)) == 1 and not array.fault:
            sets.setdefault((stem, array.size), []).append(array)
    found = [
        [vectors[index] for index in order]
        for vectors in sets.values()
        if len(order := numbered_order([vector.name for vector in vectors])) > 1
        and vectors[0].size != options.sensors
        and (
            len(order) > max(options.channels)
            if options.channels
            else len(order) == options.sensors
        )
    ]
    return found[0] if len(found) == 1 else []
