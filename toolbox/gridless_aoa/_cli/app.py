"""The commands, and what becomes of their errors."""

import sys
from typing import Annotated

import typer

from gridless_aoa._cli import (
    calibrate,
    channel,
    demo,
    estimate,
    inspect,
    plugins,
    reproduce,
    simulate,
    sweep,
    validate,
)
from gridless_aoa._cli.console import show, tell
from gridless_aoa._errors import Error, SolverError

app = typer.Typer(
    name="aoa",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help starts faster, and users' text never meets markup
)


def _version(asked: bool) -> None:
    if asked:
        from gridless_aoa._version import __version__

        show(__version__)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """Find how many sources there are, and their directions, with any sensor array."""


app.command()(demo.demo)
app.command()(estimate.estimate)
app.command()(channel.channel)
app.command()(calibrate.calibrate)
app.command()(simulate.simulate)
app.command()(inspect.inspect)
app.command()(plugins.plugins)
app.command()(validate.validate)
app.command()(sweep.sweep)
app.command()(reproduce.reproduce)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit with 0 if done, 1 if a solver or validation failed, 2 for bad input."""
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a terminal may lack ° and λ
    try:
        app(arguments, prog_name="aoa")
    except Error as error:
        tell(f"Error: {error}")
        sys.exit(1 if isinstance(error, SolverError) else 2)
    except MemoryError:
        tell(
            "Error: There is not enough memory. Use --frame, fewer channels or a smaller virtual "
            "array."
        )
        sys.exit(1)
