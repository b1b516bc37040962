"""Published figures and real data, through the API."""

import csv

import pytest

# The two series of Wan et al. (2020), section V.A, each from a reading of 0 at time 0.
LINEAR = "0 1.50 1.90 2.86 4.08 5.58 7.29 8.28 8.48 9.05 9.46 11.58 12.22 13.53 14.38 15.77"
CURVED = (
    "0 3.58 -0.097 5.06 11.30 26.04 46.67 69.58 78.8 97.84 108.64 122.41 147.19 186.45 209.45 243.7 275.40 "
    "319.9 349.05 389.27 435.80"
)
POOR_PRIOR = {"drift": 1.2, "drift_variance": 0.02, "diffusion_variance": 1.5}


@pytest.mark.parametrize(
    ("series", "settings", "expected"),
    [
        (LINEAR, {"estimation": "mle"}, {"drift": 1.05133, "diffusion_variance": 0.28016}),
        (
            CURVED,
            {"estimation": "mle", "shape": "power", "refit_every": 1},
            {"exponent": 2.0123, "drift": 1.0480, "diffusion_variance": 41.55},
        ),
        (
            LINEAR,
            {"estimation": "em", "prior": POOR_PRIOR, "iterations": 150},
            {"drift": 1.05226, "drift_variance": 1.248e-4, "diffusion_variance": 0.28028},
        ),
    ],
    ids=["linear MLE", "power MLE", "EM"],
)
def test_the_estimates_of_wan_et_al(new_asset, series, settings, expected):
    rows = [{"time": time, "value": float(value)} for time, value in enumerate(series.split())]
    parameters = new_asset(rows, model={"kind": "wiener", **settings}).settled()["parameters"]
    # The figures are given to four digits or more, so this is their rounding.
    assert {name: parameters[name] for name in expected} == pytest.approx(expected, rel=4e-4)


@pytest.mark.parametrize("model", [None, "wiener"])
def test_a_laser_with_nothing_set_but_its_threshold(new_asset, datasets, model):
    with (datasets / "gaas_laser.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["asset"] == "L101" and float(row["time"]) <= 2000]
    asset = new_asset(
        [{"time": row["time"], "value": row["value"]} for row in rows], threshold=10, model=model
    )
    rul, truth = asset.settled()["rul"], 1780
    assert rul["median"] == pytest.approx(truth, rel=0.25)
    assert rul["lower"] < truth < rul["upper"]
