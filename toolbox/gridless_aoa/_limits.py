"""Stated limits. Input past a size is refused before anything is allocated."""

MAX_SENSORS = 100_000
"""The largest phased arrays and radio-telescope cores have tens of thousands of elements."""

MAX_APERTURE = 100_000.0
"""In wavelengths. Beyond it the positions are almost surely in the wrong unit."""

MAX_VALUES = 2**28
"""Values held in memory from one file or one simulation: 4 GiB as complex numbers."""

MAX_CHANNEL = 2**25
"""Samples in a channel or a full lattice. The search holds about five copies: 2.5 GiB."""

MAX_SCAN_POINTS = 2**24
"""Points in the coarse scan that starts a search. It grows with the aperture squared."""

MAX_DOUBTFUL_WORK = 2**28
"""Scan points times their cost, for an array whose size suggests a wrong unit. Such a search takes
from 5 to 40 s on one core."""

FALSE_ALARM = 0.005
"""By default, how often noise alone may count as a source."""

PAUSE = 50
"""The frames for which a source may be missing and keep its track: two seconds of short frames."""
