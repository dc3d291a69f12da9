"""``aoa estimate``: its options. The work is in `estimating`."""

from pathlib import Path
from typing import Annotated

import typer

from gridless_aoa._cli import options
from gridless_aoa._cli.options import option
from gridless_aoa._limits import FALSE_ALARM, PAUSE


def estimate(
    data: Annotated[
        list[Path],
        typer.Argument(
            help="The recording, or one file for each channel: NumPy, MATLAB, HDF5, CSV, WAV, "
            "FLAC, SigMF, raw samples and more. The name - reads WAV or raw samples from standard "
            "input.",
            metavar="DATA...",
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
    bin_frequencies: Annotated[
        str | None, option("For an axis of frequency: a list, or FIRST:STEP:LAST.", "HZ")
    ] = None,
    remove_offset: options.RemoveOffset = None,
    switch_time: Annotated[
        str | None, option("For antennas sampled in turn: from one to the next, as 2us.", "TIME")
    ] = None,
    frequency_offset: Annotated[
        str | None, option("Their tone in the baseband, as 250k. By default it is measured.", "HZ")
    ] = None,
    frame: Annotated[
        int | None, option("One estimate for each N samples, as CSV or JSON Lines.", "N")
    ] = None,
    track: Annotated[
        bool, option("Follow the sources from frame to frame.", None, "--track")
    ] = False,
    smooth: Annotated[
        bool, option("Track, with later frames too. The rows come at the end.", None, "--smooth")
    ] = False,
    pause: Annotated[
        int | None, option(f"Track, through gaps of up to N frames ({PAUSE}).", "N")
    ] = None,
    azimuth: options.Azimuth = None,
    elevation: options.Elevation = None,
    distance: Annotated[
        str | None,
        option("Search the near field, in metres, as 1:10 or 1:inf.", "M|LOW:HIGH"),
    ] = None,
    sources: options.Sources = None,
    false_alarm: options.FalseAlarm = FALSE_ALARM,
    noise_variance: options.NoiseVariance = None,
    method: Annotated[
        str | None,
        option("See aoa plugins. By default l0, covariance or mixture, as the data need.", "NAME"),
    ] = None,
    sensing: options.Stage = None,
    relaxation: options.Stage = None,
    backend: options.Stage = None,
    decomposer: options.Stage = None,
    virtual_shape: options.VirtualShape = None,
    tau: options.Tau = None,
    no_refine: Annotated[
        bool, option("Give the decomposer's answer, unpolished.", None, "--no-refine")
    ] = False,
    seed: options.Seed = 0,
    time_budget: options.TimeBudget = None,
    bearing: Annotated[
        bool, option("Show compass bearings: x is east, y north.", None, "--bearing")
    ] = False,
    colatitude: Annotated[bool, option("Show angles from +z.", None, "--colatitude")] = False,
    json: options.Json = False,
    output: Annotated[
        Path | None,
        option("Write a .csv or .jsonl file or, without --frame, .json or .txt.", "FILE"),
    ] = None,
    plot: options.Plot = None,
    plot_certificate: Annotated[
        Path | None, option("Draw the dual polynomial of the method atomic or sdp.", "FILE")
    ] = None,
) -> None:
    """Find the sources in a recording, and their directions."""
    from gridless_aoa._cli.arrays import ArrayOptions, named
    from gridless_aoa._cli.estimating import estimate_file
    from gridless_aoa._cli.following import Tracking
    from gridless_aoa._cli.reading import Reading
    from gridless_aoa._cli.records import Convention
    from gridless_aoa._cli.writing import Outputs
    from gridless_aoa._files.quantities import parse_bounds, parse_offset, parse_times

    about_array = unit, wavelength, frequency, speed, facing, element, normals, gains, coupling
    typed = ArrayOptions(named(array, data), *about_array, coordinates, recordings=data)
    layout = variable, channels, conjugate, reader, sample_type, iq, polar, sensor_axis
    estimate_file(
        data,
        Reading(*layout, covariance, snapshots, band, sample_rate, bin_frequencies, frame),
        typed,
        Outputs(
            Convention(bearing, colatitude),
            json,
            output,
            plot,
            [*data, *typed.files],
            plot_certificate,
            Tracking(smooth, pause) if track or smooth or pause is not None else None,
        ),
        sources=sources,
        false_alarm=false_alarm,
        noise_variance=noise_variance,
        method=method,
        sensing=sensing,
        relaxation=relaxation,
        backend=backend,
        decomposer=decomposer,
        virtual_shape=options.parse_sides(virtual_shape),
        tau=tau,
        refine=not no_refine,
        seed=seed,
        time_budget=time_budget,
        azimuth=parse_bounds(azimuth, "--azimuth", "-60:60"),
        elevation=parse_bounds(elevation, "--elevation", "0:30"),
        distance=parse_bounds(distance, "--distance", "1:10"),
        remove_offset=remove_offset,
        switch_time=None if switch_time is None else parse_times(switch_time),
        frequency_offset=None if frequency_offset is None else parse_offset(frequency_offset),
    )
