"""Wen et al.'s particle filter just as Table 1 gives it, which shares no code with `wiener_pf`."""

import numpy as np

from engine.core.series import Floats

PARTICLES = 1000
# A drift near 0 would take for ever. Stopping its path here can only shorten a mean that is far too long.
_LONGEST = 1000


def mean_ruls(rises: Floats, distance: float, ranges: Floats, generator: np.random.Generator) -> Floats:
    """The mean RUL in steps at each reading. `rises` and `distance` count from the level at the onset.

    `ranges` is (2, 4): the ends of uniform priors for lambda, b, sigma and gamma. The first reading is at
    time 0, so its prediction is the prior's.
    """
    particles = np.vstack((np.zeros(PARTICLES), generator.uniform(ranges[0], ranges[1], (PARTICLES, 4)).T))
    clouds = [particles]
    for time in range(1, len(rises)):
        particles = _stepped(particles, float(time), generator)
        level, noise = particles[0], particles[4]
        log_weights = -np.log(noise) - ((rises[time] - level) / noise) ** 2 / 2
        weights = np.exp(log_weights - log_weights.max())
        particles = particles[:, generator.choice(PARTICLES, PARTICLES, p=weights / weights.sum())]
        clouds.append(particles)

    paths, starts = np.hstack(clouds), np.repeat(np.arange(len(rises)), PARTICLES)
    totals = np.zeros(len(rises))
    for ahead in range(1, _LONGEST + 1):
        totals += np.bincount(starts, minlength=len(rises))
        paths = _stepped(paths, (starts + ahead).astype(np.float64), generator)
        running = paths[0] <= distance
        paths, starts = paths[:, running], starts[running]
    return totals / PARTICLES


def _stepped(particles: Floats, time: float | Floats, generator: np.random.Generator) -> Floats:
    """Eq. 19, over the step that ends at `time`."""
    level, drift, exponent, diffusion, _ = particles
    rise = drift * (time**exponent - (time - 1) ** exponent) + diffusion * generator.normal(size=len(level))
    return np.vstack((level + rise, particles[1:]))
