"""How far the search refines, and how full it takes an array to be."""

ROUGH, ROUGH_STEPS = 0.2, 25
"""A trial's refinement stops when a step would gain less log-likelihood, or after so many."""

FINE = 1e-6
"""The same for a final fit."""

SLIGHT_LOAD, LIGHT_LOAD, HEAVY_LOAD = 0.02, 0.2, 0.5
"""Ratios of unknowns to data. Below the first, a wrong fit leaves a significant peak. Below the
second, it leaves a peak or much energy. Above the third, it can leave as little as noise does."""

ENOUGH_SNAPSHOTS = 8
"""From here on a crowd, or a wrong fit, shows as structure in the residual."""
