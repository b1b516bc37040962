"""`predict --what-if` and `--law`."""

import json

import pytest

from tests.support.stress import THRESHOLD, aged, oven_test, true_life

OVENS = ("--threshold", THRESHOLD, "--condition", "celsius")


def test_the_plans_answer_stands_beside_the_usual_one(command, table_from):
    file, law = table_from(oven_test()), ("--law", "celsius=arrhenius")
    result = command("predict", file, *OVENS, *law, "--what-if", "celsius=60", "--json")
    new = next(each for each in json.loads(result.stdout) if each["asset"] == "part-new")
    slower = true_life(60) / true_life(80)
    assert new["what_if"]["rul"]["median"] == pytest.approx(slower * new["rul"]["median"], rel=0.2)
    for said in ("finished lives and 5 unfinished", " eV", "The life of a new one: about"):
        assert said in result.stderr


def test_the_table_has_both_answers(command, as_json, table_from):
    file = table_from(aged("one", 80, 0, hours=40))
    [found] = as_json("predict", file, *OVENS, "--what-if", '[{"from": 0, "duty": 0.5}]')
    text = command("predict", file, *OVENS, "--what-if", "duty=0.5").stdout
    row = next(line for line in text.splitlines() if line.startswith("one ")).split()
    assert float(row[-4]) == pytest.approx(found["what_if"]["rul"]["median"], rel=0.01)
    assert float(row[-4]) == pytest.approx(2 * float(row[4]), rel=0.05)
    assert "what_if" not in as_json("predict", file, *OVENS)[0]


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (("--what-if", "load=1"), 2, "--condition"),
        (("--what-if", "celsius"), 2, "load=0.8"),
        (("--what-if", "celsius=hot"), 2, "category"),
        (("--what-if", "celsius=nan"), 2, "finite"),
        (("--what-if", "duty=2"), 2, "less"),
        (("--what-if", "[{"), 2, "JSON"),
        (("--law", "celsius=eyring"), 2, "arrhenius"),
        (("--law", "load=power"), 1, "not a condition"),
    ],
)
def test_a_wrong_flag_is_explained(command, table_from, flags, status, cause):
    assert cause in command("predict", table_from(aged("one", 80, 0)), *OVENS, *flags, status=status).output
