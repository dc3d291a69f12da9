"""The built-in readers. Each loads its library only when it meets a file of its format."""

from gridless_aoa.plugin import Reader, hookimpl
from gridless_aoa_formats._audio import Audio
from gridless_aoa_formats._containers import Hdf5, PlainText, Sofa
from gridless_aoa_formats._documents import Odas, Spreadsheet
from gridless_aoa_formats._instruments import Dca1000, Kraken
from gridless_aoa_formats._literals import Literal
from gridless_aoa_formats._matlab import Matlab
from gridless_aoa_formats._numpy import Numpy
from gridless_aoa_formats._raw import Raw
from gridless_aoa_formats._sigmf import Sigmf

__all__: list[str] = []


@hookimpl
def gridless_aoa_plugins() -> list[Reader]:
    return [
        Numpy(),
        Matlab(),
        Hdf5(),
        Sofa(),
        Audio(),
        Sigmf(),
        Raw(),
        Kraken(),
        Dca1000(),
        PlainText(),
        Spreadsheet(),
        Literal(),
        Odas(),
    ]
