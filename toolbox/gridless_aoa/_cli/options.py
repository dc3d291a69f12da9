"""The options that several commands share. No command module imports NumPy until it runs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gridless_aoa._errors import InputError
from gridless_aoa._limits import FALSE_ALARM


def option(text: str, metavar: str | None = None, *names: str) -> Any:
    """Declare an option, with its help."""
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


def parse_sides(text: str | None) -> list[int] | None:
    """Read a virtual shape."""
    if text is None:
        return None
    try:
        return [int(side) for side in text.strip("[]()").replace("x", ",").split(",")]
    except ValueError as error:
        raise InputError(f"{text!r} is not a shape. Write its sides, as in 6,6,6.") from error


ArraySpec = Annotated[
    str | None,
    option(
        "A file of positions (FILE:VARIABLE if it holds several), a SOFA file, a saved array, or "
        "a geometry such as cube:side=4,spacing=0.5.",
        "FILE|GEOMETRY",
        "--array",
    ),
]
Unit = Annotated[
    str | None,
    option("Of the positions: m, mm, km, inches, wavelengths and so on.", "UNIT", "--unit"),
]
Coordinates = Annotated[
    str | None,
    option("Name the columns of the positions, as lat,lon or azimuth,colatitude,radius.", "NAMES"),
]
Wavelength = Annotated[float | None, option("In metres.", "M")]
Frequency = Annotated[str | None, option("The carrier, as 2.44GHz or 2.44e9.", "HZ")]
Speed = Annotated[
    float | None, option("Of the waves. With --frequency it defaults to light's.", "M/S")
]
Facing = Annotated[str | None, option("Keep only directions on this side, as 0,0,-1.", "X,Y,Z")]
Element = Annotated[
    str | None,
    option(
        "What the sensors are, as cardioid or cosine:exponent=2, or a list with one for each. "
        "See aoa plugins.",
        "NAME",
    ),
]
Normals = Annotated[
    str | None,
    option("The way that all elements face, or a file with a row for each.", "X,Y,Z|FILE"),
]
Gains = Annotated[
    str | None,
    option(
        "Each channel's complex gain: a file, which may have columns such as gain_db and "
        "phase_deg, or a list such as 1,-1,0.9+0.1j.",
        "FILE|LIST",
    ),
]
Coupling = Annotated[
    str | None, option("The mutual coupling: a matrix with a row for each output.", "FILE")
]

Variable = Annotated[str | None, option("The array to read, or two parts as in I,Q.", "NAME")]
Channels = Annotated[str | None, option("Select and reorder, from 0: 1-4 or 3,1,0.", "LIST")]
Conjugate = Annotated[bool, option("The data are I − jQ.", None, "--conjugate")]
Reader = Annotated[
    str | None, option("The file's format, as raw:channels=6. See aoa plugins.", "NAME")
]
SampleType = Annotated[
    str | None, option("Of raw samples: cf32_le, ci16_le, cu8, ri16_le and so on.", "TYPE")
]
Iq = Annotated[
    str | None,
    option("Real values pair up: interleaved (I0 Q0 I1 Q1), split (I0 I1 Q0 Q1) or none.", "ORDER"),
]
Polar = Annotated[str | None, option("Each pair is a magnitude and a phase: deg or rad.", "UNIT")]
SensorAxis = Annotated[
    str | None, option("The axis that runs over the sensors, from 0: 1, or 1,2 for two.", "AXES")
]
Covariance = Annotated[bool, option("The data are a covariance matrix.", None, "--covariance")]
Snapshots = Annotated[int | None, option("How many went into the covariance.", "N")]
Band = Annotated[
    str | None,
    option("Fit over a band, as 500:4000. Complex samples count from their centre.", "LOW:HIGH"),
]
SampleRate = Annotated[str | None, option("By default, the file's own.", "HZ")]
RemoveOffset = Annotated[
    bool | None,
    option(
        "Each channel's mean. By default the data decide.", None, "--remove-offset/--keep-offset"
    ),
]

Azimuth = Annotated[
    str | None, option("Where to look: fix it, or bound it as -60:60.", "DEGREES|LOW:HIGH")
]
Elevation = Annotated[str | None, option("The same: 0 for level sources.", "DEGREES|LOW:HIGH")]
FalseAlarm = Annotated[
    float, option(f"How often noise alone may count as a source ({FALSE_ALARM}).", "P")
]
Stage = Annotated[str | None, option("A stage of the method sdp.", "NAME")]
Sources = Annotated[int | None, option("How many sources. By default they are counted.", "K")]
NoiseVariance = Annotated[float | None, option("Per sensor. By default it is estimated.", "V")]
VirtualShape = Annotated[str | None, option("The virtual array's sides, as 6,6,6.", "SIDES")]
Tau = Annotated[float | None, option("The weight of the atomic norm, from 0 to 1.", "T")]
TimeBudget = Annotated[
    float | None, option("End a longer search, and give its best fit as doubtful.", "SECONDS")
]
Seed = Annotated[int, option("For every random choice. The default is 0.", "N")]
Json = Annotated[bool, option("Print JSON.", None, "--json")]
Plot = Annotated[Path | None, option("Draw a picture: .png, .pdf or .svg.", "FILE")]
