"""``aoa inspect``."""

from typing import Annotated

from gridless_aoa._cli import options
from gridless_aoa._cli.console import show, warn
from gridless_aoa._cli.options import option
from gridless_aoa._errors import InputError


def inspect(
    array: options.ArraySpec = None,
    unit: options.Unit = None,
    wavelength: options.Wavelength = None,
    frequency: options.Frequency = None,
    speed: options.Speed = None,
    epsilon: Annotated[
        float, option("Theorem 2's chance of failure. The default is 0.05.", "E")
    ] = 0.05,
    design: Annotated[int | None, option("Propose an array for this many sources.", "K")] = None,
    json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Say what an array can resolve, or design one."""
    from dataclasses import asdict

    from gridless_aoa._analysis.design import design_array
    from gridless_aoa._analysis.resolvability import resolvability
    from gridless_aoa._cli.arrays import ArrayOptions
    from gridless_aoa._estimation.notices import unit_notices
    from gridless_aoa._files.output import strict_json

    if (array is None) == (design is None):
        raise InputError(
            "Give either --array, to inspect an array, or --design, to have one proposed."
        )
    specification = array if design is None else design_array(design).specification
    typed = ArrayOptions(specification, unit, wavelength, frequency, speed)
    built = typed.build()
    found = resolvability(built, epsilon=epsilon)
    warn([*typed.notices, *unit_notices(built._sky)])
    if plot is not None:
        from gridless_aoa import plot as pictures
        from gridless_aoa._plots.saving import save

        save(pictures.array(built), plot, inputs=typed.files)
    if json:
        head = {"format_version": 1, "array": specification, "sensors": typed.sensors}
        show(strict_json(head | asdict(found), indent=2))
    else:
        show(f"{specification}: {typed.sensors} sensors\n\n{found}")
