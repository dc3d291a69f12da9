"""``aoa calibrate``: its options. The work is in `calibrating`."""

from pathlib import Path
from typing import Annotated

import typer

from gridless_aoa._cli import options
from gridless_aoa._cli.options import option


def calibrate(
    data: Annotated[
        list[Path] | None,
        typer.Argument(
            help="The recordings, unless --references names them.",
            metavar="[DATA]...",
            show_default=False,
        ),
    ] = None,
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
    references: Annotated[
        Path | None,
        option("A table of known sources: file, azimuth, elevation; or file, x, y, z.", "FILE"),
    ] = None,
    azimuth: Annotated[
        str | None, option("Or each recording's known source, as 0,90,180.", "DEGREES")
    ] = None,
    elevation: Annotated[
        str | None,
        option(
            "With --azimuth: one, or one for each; the default is 0. For unknown sources: one, or "
            "LOW:HIGH.",
            "DEGREES",
        ),
    ] = None,
    distance: Annotated[str | None, option("The same, for the near field.", "M")] = None,
    model: Annotated[
        str | None,
        option(
            "gains, filters, positions, coupling or pattern. By default, cross-validation chooses.",
            "NAME",
        ),
    ] = None,
    sources: Annotated[
        int | None, option("Unknown sources in each recording. By default they are counted.", "K")
    ] = None,
    variable: options.Variable = None,
    channels: options.Channels = None,
    conjugate: options.Conjugate = False,
    reader: options.Reader = None,
    sample_type: options.SampleType = None,
    iq: options.Iq = None,
    polar: options.Polar = None,
    sensor_axis: options.SensorAxis = None,
    covariance: options.Covariance = False,
    snapshots: options.Snapshots = None,
    band: options.Band = None,
    sample_rate: options.SampleRate = None,
    remove_offset: options.RemoveOffset = None,
    json: options.Json = False,
    output: Annotated[
        Path | None, option("Save the calibrated array here, for --array.", "FILE")
    ] = None,
) -> None:
    """Fit an array's gains, positions, coupling or pattern to recordings.

    Each recording has one known source. With no --references or --azimuth, the sources are
    unknown, and the gains are self-calibrated.
    """
    from gridless_aoa._cli.arrays import ArrayOptions, named
    from gridless_aoa._cli.calibrating import Sources, calibrate_files
    from gridless_aoa._cli.reading import Reading

    about_array = unit, wavelength, frequency, speed, facing, element, normals, gains, coupling
    layout = variable, channels, conjugate, reader, sample_type, iq, polar, sensor_axis
    calibrate_files(
        data or [],
        Reading(*layout, covariance, snapshots, band, sample_rate),
        ArrayOptions(named(array, data or []), *about_array, coordinates),
        Sources(references, azimuth, elevation, distance, sources),
        model=model,
        remove_offset=remove_offset,
        json=json,
        output=output,
    )
