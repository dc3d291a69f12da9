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
    coordinates: options.Coordinates = None,
    wavelength: options.Wavelength = None,
    frequency: options.Frequency = None,
    speed: options.Speed = None,
    facing: options.Facing = None,
    element: options.Element = None,
    normals: options.Normals = None,
    gains: options.Gains = None,
    coupling: options.Coupling = None,
    sources: Annotated[int | None, option("Draw this many directions.", "K")] = None,
    separation: Annotated[
        float, option("The least angle between drawn directions.", "DEGREES")
    ] = 0.0,
    azimuth: Annotated[str | None, option("Or place the sources: 30,120.", "DEGREES")] = None,
    elevation: Annotated[
        str | None,
        option(
            "One for each azimuth; the default is 0. With --sources, one or LOW:HIGH.", "DEGREES"
        ),
    ] = None,
    distance: Annotated[
        str | None,
        option(
            "For the near field: one, or one for each azimuth. With --sources, one or LOW:HIGH.",
            "M",
        ),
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
    from gridless_aoa._cli.arrays import ArrayOptions, named
    from gridless_aoa._cli.records import FORMAT_VERSION, NEAR_FIELD, STANDARD
    from gridless_aoa._files.output import check_output, strict_json, written_whole
    from gridless_aoa._files.quantities import parse_bounds, parse_numbers
    from gridless_aoa._spaces.angles import convention_line
    from gridless_aoa._tables import text_table

    about_array = unit, wavelength, frequency, speed, facing, element, normals, gains, coupling
    typed = ArrayOptions(named(array), *about_array, coordinates)
    check_output(output, typed.files)
    if output.suffix != ".npy":
        raise InputError(
            f"The data are written in NumPy's format. Name the output {output.stem}.npy."
        )
    if sources is None and azimuth is None:
        raise InputError("The scene has no sources. Give --sources, or --azimuth.")
    if separation and azimuth is not None:
        raise InputError("--separation is for drawn directions. Leave it out, or --azimuth.")
    warn(typed.notices)
    built = typed.build()
    warn(manifold_of(built).notices)
    parse = parse_bounds if azimuth is None else parse_numbers
    scene = scenes.simulate(
        built,
        sources=sources,
        azimuth=parse_numbers(azimuth, "--azimuth", "30,120"),
        elevation=parse(elevation, "--elevation", "0:30" if azimuth is None else "-10,40"),
        distance=parse(distance, "--distance", "1:10" if azimuth is None else "2,3.5"),
        separation=separation,
        snapshots=snapshots,
        snr=snr,
        coherent=coherent,
        seed=seed,
    )
    if not manifold_of(built).space.contains(np.asarray(scene.directions)).all():
        warn(["A source lies behind the array. An estimate with these options cannot find it."])
    with written_whole(output, inputs=typed.files) as temporary:
        np.save(temporary, scene.data)
    places = {"azimuth": np.asarray(scene.azimuth), "elevation": np.asarray(scene.elevation)}
    columns = {f"{name}°": values for name, values in places.items()}
    convention = STANDARD.record()
    if scene.distance is not None and scene.positions is not None:
        places |= {"distance": scene.distance, "position": scene.positions}
        columns["distance m"] = scene.distance
        convention |= NEAR_FIELD
    if json:
        truth = [dict(zip(places, row, strict=True)) for row in zip(*places.values(), strict=True)]
        record = {"format_version": FORMAT_VERSION, "convention": convention, "sources": truth}
        show(strict_json(record | {"noise_variance": scene.noise_variance}, indent=2))
    else:
        show(text_table({name: [f"{v:.4f}" for v in values] for name, values in columns.items()}))
        show(convention_line())
