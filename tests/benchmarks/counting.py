"""How often the count is right, beside MDL and AIC on the covariance's eigenvalues."""

import itertools

import numpy as np

import gridless_aoa as aoa
from benchmarks.reporting import table
from hard_scenes import NAMED, Scene, is_right, textbook_counts

SCENES = 100
SOURCES = {
    "line of 4": (1, 3),
    "line of 10": (3, 7),
    "sparse line of 5": (2, 4),
    "ring of 5": (1, 3),
    "ring of 8": (2, 5),
    "4 × 4": (3, 8),
    "cube": (3, 12),
}
SNRS, SNAPSHOTS = (-10, 0, 10, 30), (10, 100, 1000)

REAL = {
    **NAMED,
    "ring of 8, 3 sources, 10° of phase error": Scene("ring of 8", 3, 200, 20, phase_error=10),
    "line of 10, 3 sources over 20 dB, 10° of phase error": Scene(
        "line of 10", 3, 200, 30, phase_error=10, weakest=-20
    ),
    "line of 10, 3 sources, noise that spans 15 dB": Scene("line of 10", 3, 200, 0, unequal=15),
    "ring of 5, 2 sources, noise that spans 6 dB, 10° of phase error": Scene(
        "ring of 5", 2, 500, 10, phase_error=10, unequal=6
    ),
    "dense ring of 8, 1 source, a diffuse field": Scene("dense ring of 8", 1, 500, 15, diffuse=10),
    "4 × 4, 2 coherent sources, 10° of phase error": Scene(
        "4 × 4", 2, 200, 20, phase_error=10, coherent=True
    ),
}


def counted(random, scene, scenes):
    """Return each scene's excess of sources for us, MDL and AIC, and if ours are within 20°."""
    excess, located = [], []
    for _ in range(scenes):
        data, array, truth = scene.draw(random)
        found = aoa.estimate(data, array)
        excess.append(np.array([len(found), *textbook_counts(data)]) - scene.sources)
        located.append(is_right(truth, found))
    return np.array(excess), np.array(located)


def percents(shares):
    return [f"{share:.0%}" for share in shares]


def real_rows(random, scenes):
    for name, scene in REAL.items():
        excess, located = counted(random, scene, scenes)
        yield name, *percents([*np.mean(excess == 0, axis=0), located.mean()])


def ideal_rows(random, scenes):
    for array, counts in SOURCES.items():
        cells = list(itertools.product(counts, SNAPSHOTS, SNRS))
        excess = np.array([counted(random, Scene(array, *cell), scenes)[0] for cell in cells])
        right, high = np.mean(excess == 0, axis=1), np.mean(excess > 0, axis=1)
        worst = np.argmax(right[:, 1:].max(axis=1) - right[:, 0])
        yield (
            array,
            "{} and {}".format(*counts),
            ", ".join(percents(right.mean(axis=0))),
            ", ".join(percents(high.mean(axis=0))),
            "{} sources, {} snapshots, {} dB: ".format(*cells[worst])
            + ", ".join(percents(right[worst])),
        )


def main(seed=0, scenes=SCENES):
    random = np.random.default_rng(seed)
    table(["scene", "ours", "MDL", "AIC", "ours, and all within 20°"], real_rows(random, scenes))
    headings = "ideal array", "sources", "right: ours, MDL, AIC", "too high", "our worst cell"
    table(headings, ideal_rows(random, scenes // 4))
