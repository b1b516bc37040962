"""A prior from other units' lives: fit each alone, then pool the fits as random effects."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.core.model import Model, Parameters, Units
from engine.core.series import Floats, Series
from engine.models.competing_risks.prior import Prior
from engine.numerics import pooling

PARTICLES = 96
_MOST_LIVES, _MOST_READINGS = 100, 1000
_GUESSED_SPREAD = 0.5
"""Units are taken to differ by this share until the lives show otherwise. It counts as one life."""


def learn(model: Model[Any], lives: Sequence[Series]) -> Prior:
    usable = pooling.some_of(pooling.changing(lives), _MOST_LIVES)
    ends = np.array([life.values[-1] - life.values[0] for life in usable])
    span = math.copysign(float(np.quantile([np.ptp(life.values) for life in usable], 0.9)), ends.sum())
    fits = [_fit(model, life, span) for life in usable]
    each = {name: np.array([fit[name] for fit in fits]) for name in fits[0]}
    durations = np.array([life.times[-1] - life.times[0] for life in usable])

    pace = float(np.abs(ends).sum() / durations.sum()) or abs(span) / float(durations.mean())
    drift, drift_variance = _pooled(each["drift"], each["drift_variance"], _GUESSED_SPREAD * pace)
    # Counts are pooled, not rates, or each life's vague start would be counted again.
    rate = float((each["shock_count"].sum() + 0.5) / durations.sum())
    rate_variance = _pooled(each["shock_count"] / durations, rate / durations, _GUESSED_SPREAD * rate)[1]
    damages = np.maximum(each["damage"] / span, 1e-12)
    log_variances = np.log1p(each["damage_variance"] / (span * damages) ** 2)
    log_damage, damage_spread = _pooled(np.log(damages) - log_variances / 2, log_variances, _GUESSED_SPREAD)
    if each["shock_count"].sum() < 1:
        damage_spread = max(damage_spread, float(log_variances.mean()))
    damage = span * math.exp(log_damage + damage_spread / 2)
    errors = np.array([2 / min(len(life), _MOST_READINGS) for life in usable])
    diffusion, diffusion_spread = _pooled(np.log(each["diffusion_variance"]), errors, 3 * _GUESSED_SPREAD)
    noise, noise_spread = _pooled(np.log(each["noise_variance"]), errors, 3 * _GUESSED_SPREAD)
    return Prior(
        drift=drift,
        drift_variance=drift_variance,
        damage=damage,
        damage_variance=damage * damage * math.expm1(damage_spread),
        damage_scatter=min(
            float(np.average(each["damage_scatter"], weights=each["shock_count"] + 0.1)), 10.0
        ),
        shock_rate=rate,
        shock_rate_variance=rate_variance,
        diffusion_variance=math.exp(diffusion),
        noise_variance=math.exp(noise),
        variance_spread=min(math.sqrt(max(diffusion_spread, noise_spread)), 100.0),
    )


def _fit(model: Model[Any], life: Series, span: float) -> Parameters:
    kept = pooling.thinned(life, _MOST_READINGS)
    units = Units(span, float(kept.times[-1]) / (len(kept) - 1))
    seen = Series(kept.times / units.time, kept.values / span, kept.shocks)
    state, done = model.start(units), 1
    for end in sorted({min(len(seen), 30), len(seen)}):
        state, done = model.refit(model.update(state, seen[done:end]), seen[:end]), end
    return model.parameters(state, units)


def _pooled(estimates: Floats, errors: Floats, guess: float) -> tuple[float, float]:
    """The mean and variance for a new unit, from estimates with these error variances.

    The spread between units comes from EM, with a `guess` of it that fades as lives are added.
    """
    count, errors = len(estimates), errors + 1e-4 * guess * guess
    between = guess * guess
    for _ in range(20):
        weights = 1 / (errors + between)
        mean = float(weights @ estimates / weights.sum())
        # Each life's own effect is shrunk toward the mean, and its variance is added back.
        shrink = between * weights
        effects = float(
            ((shrink * (estimates - mean)) ** 2 + shrink * (errors + shrink / weights.sum())).sum()
        )
        between = (effects + guess * guess) / (count + 1)
    return mean, between * (1 + 1 / count) + 1 / float(weights.sum())
