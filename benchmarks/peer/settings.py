"""The settings that make ProgPy fastest on the benchmark's problem. Both environments read them."""

from benchmarks import problem

DRIFT_CHANGE_SD = 1e-3
FILTER = {"num_particles": 1000, "measurement_noise": {"level": problem.NOISE_SD}}
# One step for each reading's interval, and no trajectories kept.
_STEPS = {"dt": 1.0, "save_freq": 1e9, "horizon": 10 * problem.THRESHOLD}
PREDICTOR = {"n_samples": 1000, **_STEPS}

_PROCESS_COVARIANCE = [[problem.DIFFUSION_SD**2, 0.0], [0.0, DRIFT_CHANGE_SD**2]]
# The fields of a prog_server session.
PARTICLE_SESSION = {
    "state_est": "ParticleFilter",
    "state_est_cfg": FILTER,
    "pred": "MonteCarlo",
    "pred_cfg": {"n_samples": 100, **_STEPS},
}
UNSCENTED_SESSION = {
    "state_est": "UnscentedFilter",
    "state_est_cfg": {"Q": _PROCESS_COVARIANCE, "R": [[problem.NOISE_SD**2]]},
    "pred": "UnscentedTransformPredictor",
    "pred_cfg": {"Q": _PROCESS_COVARIANCE, **_STEPS},
}
