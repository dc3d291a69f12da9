"""``aoa simulate``."""

from pathlib import Path
from typing import Annotated

from gridless_aoa._cli import options
from gridless_aoa._cli.console import show, warn
from gridless_aoa._cli.options import option
from gridless_aoa._errors import InputError


def simulate(
    output: Annotated[Path, option("The .npy file for the data.", "FILE")],
    array: options.ArraySpec = None,
    unit: options.Unit = None,
    wavelength: options.Wavelength = None,
    frequency: options.Frequency = None,
    speed: options.Speed = None,
    facing: options.Facing = None,
    sources: Annotated[int | None, option("Draw this many directions.", "K")] = None,
    separation: Annotated[
        float, option("The least angle between drawn directions.", "DEGREES")
    ] = 0.0,
    azimuth: Annotated[str | None, option("Or place the sources: 30,120.", "DEGREES")] = None,
    elevation: Annotated[
        str | None, option("One for each azimuth. The default is 0.", "DEGREES")
    ] = None,
    snapshots: Annotated[int, option("The default is 1.", "N")] = 1,
    snr: Annotated[
        float | None, option("Per sensor and source. By default, no noise.", "DB")
    ] = None,
    coherent: Annotated[bool, option("All sources carry one signal.", None, "--coherent")] = False,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """Write simulated data, and print where the sources are."""
    import numpy as np

    from gridless_aoa._analysis import scenes
    from gridless_aoa._arrays.manifolds import manifold_of
    from gridless_aoa._cli.arrays import ArrayOptions
    from gridless_aoa._cli.records import FORMAT_VERSION, STANDARD
    from gridless_aoa._files.output import check_output, strict_json, written_whole
    from gridless_aoa._tables import text_table

    typed = ArrayOptions(array, unit, wavelength, frequency, speed, facing)
    check_output(output, typed.files)
    if output.suffix != ".npy":
        raise InputError(
            f"The data are written in NumPy's format. Name the output {output.stem}.npy."
        )
    if elevation is not None and azimuth is None:
        raise InputError("--elevation places no source by itself. Give --azimuth too.")
    if sources is None and azimuth is None:
        raise InputError("The scene has no sources. Give --sources, or --azimuth.")
    if separation and azimuth is not None:
        raise InputError("--separation is for drawn directions. Leave it out, or --azimuth.")
    warn(typed.notices)
    built = typed.build()
    warn(manifold_of(built).notices)
    scene = scenes.simulate(
        built,
        sources=sources,
        azimuth=_angles(azimuth),
        elevation=_angles(elevation),
        separation=separation,
        snapshots=snapshots,
        snr=snr,
        coherent=coherent,
        seed=seed,
    )
    if not manifold_of(built).space.contains(np.asarray(scene.directions)).all():
        warn(["A source lies behind the array. An estimate with this --facing cannot find it."])
    with written_whole(output, inputs=typed.files) as temporary:
        np.save(temporary, scene.data)
    angles = {"azimuth": np.asarray(scene.azimuth), "elevation": np.asarray(scene.elevation)}
    if json:
        truth = [
            dict(zip(angles, pair, strict=True)) for pair in zip(*angles.values(), strict=True)
        ]
        record = {
            "format_version": FORMAT_VERSION,
            "convention": STANDARD.record(),
            "sources": truth,
        }
        show(strict_json(record | {"noise_variance": scene.noise_variance}, indent=2))
    else:
        show(text_table({f"{name}°": [f"{a:.4f}" for a in each] for name, each in angles.items()}))


def _angles(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError as error:
        raise InputError(
            f"{text!r} is not a list of angles. Write degrees, as in 30,120."
        ) from error
