"""Recovery, efficiency and counting on fresh random scenes."""

import numpy as np

import gridless_aoa as aoa
from benchmarks.reporting import table
from scenery import (
    CUBE,
    PLANE,
    angles_of,
    arc_errors,
    cardioids,
    cube,
    frequency_errors,
    gaussian,
    heard,
    observe,
    phasors,
    random_directions,
    spherical_waves,
    steering,
    unit_vectors,
)

SCENES = 400
PUBLISHED = {"3 × 6": {2: 0.0031, 3: 0.0119, 4: 0.0311, 5: 0.0572}, "cube": {2: 0.0022, 3: 0.0130}}
LATTICES = {"cube": CUBE, "3 × 6": PLANE}


def cylinder(spacing):
    return aoa.make_array("cylinder", rings=4, per_ring=12, spacing=spacing)


def torus_errors(random, indices, count, scenes, *, given=True, **options):
    """Return the (scenes, K, d) errors. A wrong count misses every source."""
    errors = []
    for _ in range(scenes):
        truth = random.random((count, indices.shape[1]))
        data = steering(indices, truth) @ gaussian(random, count)
        found = aoa.estimate_frequencies(data, indices, sources=count if given else None, **options)
        errors.append(frequency_errors(truth, found) + 0.5 * (not given and len(found) != count))
    return np.array(errors)


def exact_share(errors, tolerance):
    return f"{(errors.max(axis=(1, 2)) < tolerance).mean():.1%}"


def exact_recovery(random, scenes=SCENES):
    cases = [("cube", k, True) for k in range(1, 16)] + [("3 × 6", k, True) for k in range(1, 9)]
    rows = (
        (
            name,
            count,
            given,
            exact_share(torus_errors(random, LATTICES[name], count, scenes, given=given), 1e-6),
        )
        for name, count, given in [*cases, ("cube", 10, False), ("3 × 6", 5, False)]
    )
    table(["array", "K", "K given", "exact to 1e-6"], rows)


def off_lattice(random, scenes=SCENES):
    def exact(array, sources):
        truth = random_directions(random, 10)
        found = aoa.estimate(observe(random, array, truth)[0], array, sources=sources)
        return len(found) == 10 and arc_errors(truth, found).max() < 1e-4

    arrays = {
        "4 × 12 cylinder": lambda: cylinder(0.5),
        "48 at random in a box of side 2λ": lambda: aoa.Array(
            2 * random.random((48, 3)), wavelength=1
        ),
    }
    rows = (
        (name, *(f"{np.mean([exact(make(), k) for _ in range(scenes)]):.1%}" for k in (10, None)))
        for name, make in arrays.items()
    )
    table(["array, 10 sources", "exact to 1e-4°, K given", "K not given"], rows)


def efficiency_row(random, array, snr, scenes, **signal):
    errors, bounds, scores, right = [], [], [], []
    for _ in range(scenes):
        truth = random_directions(random, 3, separation=25)
        data, amplitudes = observe(random, array, truth, snr=snr, **signal)
        found = aoa.estimate(data, array, sources=3)
        error, partners = arc_errors(truth, found, partners=True)
        azimuth, elevation = angles_of(truth)
        bounds += list(
            aoa.crb(array, azimuth=azimuth, elevation=elevation, amplitudes=amplitudes, snr=snr).std
        )
        errors += list(error)
        scores += list((error / found.std[partners]) ** 2)
        right.append(len(aoa.estimate(data, array)) == 3)
    ratio = np.sqrt(np.mean(np.square(errors)) / np.mean(np.square(bounds)))
    return (
        f"{ratio:.3f}",
        f"{np.mean(scores):.2f}",
        f"{np.mean(right):.1%}",
        f"{np.mean(np.array(errors) > 30):.2%}",
    )


def efficiency(random, scenes=SCENES):
    cases = [(0.4, snr, {}) for snr in (10, 20, 40)] + [(0.5, 40, {})]
    cases += [(0.4, 10, {"snapshots": 100, "coherent": coherent}) for coherent in (False, True)]
    rows = (
        (
            f"{make.__name__}, {spacing} λ",
            snr,
            f"100, {'coherent' if signal['coherent'] else 'independent'}" if signal else 1,
            *efficiency_row(random, make(spacing), snr, scenes, **signal),
        )
        for make in (cube, cylinder)
        for spacing, snr, signal in cases
    )
    table(
        [
            "array",
            "SNR, dB",
            "snapshots",
            "RMSE / bound",
            "mean (error / std)²",
            "count right",
            "on a lobe",
        ],
        rows,
    )


def false_alarms(random, scenes=5 * SCENES):
    arrays = {
        "cube": cube(0.4),
        "cylinder": cylinder(0.4),
        "4 × 4": aoa.make_array("ura", rows=4, columns=4),
        "line of 8": aoa.make_array("ula", sensors=8),
    }

    def rate(array, snapshots, **options):
        counts = [
            len(aoa.estimate(gaussian(random, array.outputs, snapshots), array, **options))
            for _ in range(scenes)
        ]
        return f"{np.mean(np.array(counts) > 0):.2%}"

    rows = (
        (name, rate(a, 1), rate(a, 100), rate(a, 1, false_alarm=0.1)) for name, a in arrays.items()
    )
    table(
        ["pure noise yields a source", "1 snapshot", "100 snapshots", "1, at false_alarm=0.1"], rows
    )


def convex_route(random, scenes=SCENES):
    def row(name, count, relaxation):
        errors = torus_errors(
            random, LATTICES[name], count, scenes, relaxation=relaxation, refine=False
        )
        published = PUBLISHED[name][count] if relaxation == "l1" else ""
        return name, count, relaxation, f"{errors.mean():.4f}", published, exact_share(errors, 1e-4)

    cases = [(name, count, "l1") for name in PUBLISHED for count in PUBLISHED[name]]
    rows = (row(*case) for case in [*cases, ("3 × 6", 4, "rank")])
    table(["array", "K", "relaxation", "mean error", "published", "exact to 1e-4"], rows)


def ring(random, scenes=SCENES // 2):
    array = aoa.make_array("uca", sensors=12, facing=(0, 0, 1))
    errors = {False: [], True: []}
    for _ in range(scenes):
        azimuth = random.uniform(0, 360) + np.array([0, random.uniform(90, 270)])
        truth = unit_vectors(azimuth, random.uniform(15, 60, 2))
        data = observe(random, array, truth, amplitudes=phasors(random, 2, 1))[0]
        for refine, each in errors.items():
            each.append(
                arc_errors(truth, aoa.estimate(data, array, backend="admm", refine=refine)).max()
            )
    rows = (
        (refine, f"{np.median(each):.2g}", f"{max(each):.2g}") for refine, each in errors.items()
    )
    table(["ring of 12, two sources: refine", "median error°", "worst error°"], rows)


def model_row(random, array, scenes, reach=None):
    """Three sources in one snapshot at 20 dB. Errors are of the scenes that are counted right."""
    limits = None if reach is None else (1, np.inf)
    errors, bounds = [], []
    for _ in range(scenes):
        truth = random_directions(random, 3, separation=25)
        azimuth, elevation = angles_of(truth)
        metres = None if reach is None else random.uniform(*reach, 3)
        if metres is not None:
            atoms = spherical_waves(array, array.positions.mean(axis=0) + metres[:, None] * truth)
        elif array.element == "cardioid":
            atoms = cardioids(array, truth)
        else:
            atoms = np.maximum(array.normals @ truth.T, 0) * steering(array.positions, truth)
        data, amplitudes = heard(random, atoms, 20)
        found = aoa.estimate(data, array, distance=limits)
        if len(found) == 3:
            places = {"azimuth": azimuth, "elevation": elevation, "distance": metres}
            bound = aoa.crb(array, amplitudes=amplitudes, snr=20, **places)
            arcs, partners = arc_errors(truth, found, partners=True)
            errors.append([arcs] if metres is None else [arcs, found.distance[partners] - metres])
            bounds.append([bound.std] if metres is None else [bound.std, bound.distance])
    squares = (np.mean(np.square(each), axis=(0, 2)) for each in (errors, bounds))
    ratios = [f"{ratio:.3f}" for ratio in np.sqrt(np.divide(*squares))]
    return f"{len(errors) / scenes:.1%}", *[*ratios, ""][:2]


def real_arrays(random, scenes=SCENES):
    cases = [("cardioid", None), ("cosine", None), ("isotropic", (3, 8))]
    rows = (
        (
            element,
            "far" if reach is None else "{} to {} λ".format(*reach),
            *model_row(random, aoa.make_array("cube", spacing=0.4, element=element), scenes, reach),
        )
        for element, reach in cases
    )
    table(["cube at 0.4 λ", "sources", "count right", "RMSE / bound", "of the distance"], rows)


def main(seed=0):
    parts = exact_recovery, off_lattice, efficiency, false_alarms, real_arrays, convex_route, ring
    for part in parts:
        part(np.random.default_rng([seed, *part.__name__.encode()]))
