"""The figures that the paper prints, to three digits.

From Sánchez-Fernández, Jamali, Llorca and Tulino, "Gridless Multidimensional Angle of Arrival
Estimation for Arbitrary 3D Antenna Arrays".
"""

from gridless_aoa._types import Shape

PLANAR, CUBE = "ura:rows=3,columns=6", "cube:side=4"

TABLE = {PLANAR: ((1, 3, 6), 4, 8), CUBE: ((2, 4, 4), 4, 15)}
"""Table I: the embedded subarray, and the proven and the conjectured number of sources."""

NOISELESS: dict[tuple[str, Shape], dict[str, tuple[float, ...]]] = {
    (PLANAR, (1, 3, 6)): {
        "l1": (3.33e-19, 0.00311, 0.0119, 0.0311, 0.0572, 0.110),
        "l0": (3.33e-19, 3.05e-6, 1.69e-4, 2.70e-4, 1.97e-4, 0.110),
    },
    (PLANAR, (1, 3, 10)): {
        "l1": (6.66e-19, 0.00225, 0.00801, 0.0227, 0.0397, 0.0615, 0.0800, 0.0943),
        "l0": (6.66e-19, 2.34e-6, 1.13e-5, 2.27e-4, 2.39e-4, 5.75e-4, 8.07e-4, 4.68e-8),
    },
    (PLANAR, (1, 8, 10)): {
        "l1": (2.22e-19, 0.00244, 0.00800, 0.0189, 0.0365, 0.0524, 0.0714, 0.0829),
        "l0": (2.22e-19, 1.39e-6, 3.92e-5, 3.91e-5, 2.69e-4, 6.85e-4, 4.37e-5, 0.00263),
    },
    (CUBE, (4, 4, 4)): {
        "l1": (2.22e-18, 0.00218, 0.0130, 0.116),
        "l0": (2.22e-18, 6.25e-10, 4.06e-9, 0.116),
    },
    (CUBE, (6, 6, 6)): {
        "l1": (4.44e-18, 0.00269, 0.00767, 0.0167, 0.0328, 0.114),
        "l0": (4.44e-18, 7.80e-11, 1.50e-8, 9.46e-5, 5.99e-8, 0.114),
    },
}
"""Mean error a coordinate, by array and virtual array, for K from 1. The planar array's points
beyond K = 8 are left out: past the conjectured count, `estimate_frequencies` refuses."""

SNRS = (0, 5, 10, 15, 20)
NOISY = {
    "best": (0.106, 0.0403, 0.0190, 0.0123, 0.00857),
    "upper": (0.106, 0.0414, 0.0210, 0.0145, 0.0140),
}
"""Mean error a coordinate of P.6 on the cube at `SNRS`, for the best τ and for its upper bound."""

BOUND_AT_0_DB = 0.0524
"""The paper's Cramér-Rao curve, which falls as the noise's standard deviation."""


def noisy_ratio(choice: str, snr: int) -> float:
    """Return the published error over the published bound."""
    return NOISY[choice][SNRS.index(snr)] / (BOUND_AT_0_DB * 10 ** (-snr / 20))
