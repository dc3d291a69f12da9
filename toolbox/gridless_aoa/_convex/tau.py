"""The paper's bounds on the weight τ of problem P.6."""

from __future__ import annotations

import math

from gridless_aoa._checks import non_negative, whole


def tau_bounds(noise_variance: float, sensors: int) -> tuple[float, float]:
    """Return the paper's lower and upper bound on the best ``tau``, for one snapshot.

    They hold for atoms with entries of modulus one, which is how ``tau`` is defined here. The
    default τ / (1 − τ) is half that of the upper bound.
    """
    deviation = math.sqrt(
        non_negative(noise_variance, "noise_variance") * whole(sensors, "sensors", least=2)
    )
    log = math.log(sensors)
    slack = math.log(4 * math.pi * log)
    lower = 2 * deviation * math.sqrt(max(log - slack / 2, 0))
    upper = 2 * deviation * (1 + 1 / log) * math.sqrt(log + slack)
    return lower / (1 + lower), upper / (1 + upper)
