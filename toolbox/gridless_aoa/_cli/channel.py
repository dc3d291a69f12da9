"""``aoa channel``: its options. The work is in `sounding`."""

from pathlib import Path
from typing import Annotated

import typer

from gridless_aoa._cli import options
from gridless_aoa._cli.options import option
from gridless_aoa._limits import FALSE_ALARM

_AS_RECEIVER = "The same for the transmitter."


def channel(
    response: Annotated[
        Path,
        typer.Argument(
            help="The response over receivers, any transmitters, frequencies and any times: "
            "NumPy, MATLAB, HDF5, CSV and more.",
            show_default=False,
        ),
    ],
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
    transmitter: Annotated[
        str | None, option("The transmitting array, as for --array, or none.", "FILE|GEOMETRY")
    ] = None,
    transmitter_facing: Annotated[str | None, option(_AS_RECEIVER, "X,Y,Z")] = None,
    transmitter_element: Annotated[str | None, option(_AS_RECEIVER, "NAME")] = None,
    transmitter_normals: Annotated[str | None, option(_AS_RECEIVER, "X,Y,Z|FILE")] = None,
    transmitter_gains: Annotated[str | None, option(_AS_RECEIVER, "FILE|LIST")] = None,
    transmitter_coupling: Annotated[str | None, option(_AS_RECEIVER, "FILE")] = None,
    frequencies: Annotated[
        str | None,
        option("The tones: a list, FIRST:STEP:LAST, a variable of the response, or a file.", "HZ"),
    ] = None,
    times: Annotated[
        str | None, option("The same for the times, as 0:1ms:63ms, or none.", "SECONDS")
    ] = None,
    variable: options.Variable = None,
    axes: Annotated[
        str | None, option("The file's order of axes, as times,receivers,frequencies.", "NAMES")
    ] = None,
    conjugate: Annotated[
        bool, option("The data are I − jQ, or an FMCW radar's beat signal.", None, "--conjugate")
    ] = False,
    reader: options.Reader = None,
    sample_type: options.SampleType = None,
    synchronised: Annotated[
        bool | None,
        option(
            "Whether all packets share their delay and phase. By default the data decide.",
            None,
            "--synchronised/--unsynchronised",
        ),
    ] = None,
    azimuth: options.Azimuth = None,
    elevation: options.Elevation = None,
    delay: Annotated[str | None, option("The range of delays, as -50ns:1us.", "LOW:HIGH")] = None,
    doppler: Annotated[
        str | None, option("The range of Doppler shifts, as -1k:3k.", "LOW:HIGH")
    ] = None,
    paths: Annotated[
        int | None, option("How many paths. By default they are counted.", "K")
    ] = None,
    false_alarm: options.FalseAlarm = FALSE_ALARM,
    noise_variance: options.NoiseVariance = None,
    method: Annotated[
        str | None, option("l0, which is the default, atomic or sdp.", "NAME")
    ] = None,
    relaxation: options.Stage = None,
    backend: options.Stage = None,
    tau: options.Tau = None,
    time_budget: options.TimeBudget = None,
    json: options.Json = False,
    output: Annotated[Path | None, option("Write a .csv, .json or .txt file.", "FILE")] = None,
    plot: options.Plot = None,
) -> None:
    """Find a channel's paths: their arrival, departure, delay and Doppler shift."""
    from gridless_aoa._cli.arrays import ArrayOptions
    from gridless_aoa._cli.sounding import estimate_file
    from gridless_aoa._files.channels import ChannelFile
    from gridless_aoa._files.quantities import parse_bounds, parse_range

    waves = unit, wavelength, frequency, speed
    sensors = facing, element, normals, gains, coupling
    others = (
        transmitter_facing,
        transmitter_element,
        transmitter_normals,
        transmitter_gains,
        transmitter_coupling,
    )
    estimate_file(
        ChannelFile(response, variable, reader, sample_type, axes, conjugate),
        ArrayOptions(array or "", *waves, *sensors, coordinates),
        ArrayOptions(transmitter or "", *waves, *others),
        (frequencies, times),
        (json, output, plot),
        paths=paths,
        azimuth=parse_bounds(azimuth, "--azimuth", "-60:60"),
        elevation=parse_bounds(elevation, "--elevation", "0:30"),
        delay=parse_range(delay, "--delay", seconds=True),
        doppler=parse_range(doppler, "--doppler", seconds=False),
        synchronised=synchronised,
        method=method,
        relaxation=relaxation,
        backend=backend,
        noise_variance=noise_variance,
        tau=tau,
        time_budget=time_budget,
        false_alarm=false_alarm,
    )
