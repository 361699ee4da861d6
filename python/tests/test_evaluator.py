"""The batch evaluator, starts, samples, and the example that uses them."""

import re
import subprocess
import sys

import goldenhour
import numpy
import pandas
import pytest

PARAMS = {
    "mistriage": {"access_min": 30, "min_volume": 8, "max_volume": 90, "max_centers": 9},
    "nested": {"max_centers": 12, "max_volume": 120},
    "coverage": {"centers": 7},
    "median": {"centers": 7, "measure": "worst"},
}


@pytest.mark.parametrize("model", PARAMS)
def test_it_scores_as_evaluate_does(area, model):
    evaluator, random = (
        goldenhour.Study(model, area=area, params=PARAMS[model]).evaluator(),
        numpy.random.default_rng(1),
    )
    kinds = random.choice(3, size=(30, len(evaluator.hospitals)), p=[0.55, 0.15, 0.3])
    fleets = random.integers(2, size=(30, len(evaluator.bases)))
    scores = evaluator.score(kinds, fleets)
    cases = [{"plan": evaluator.plan(*one)} for one in zip(kinds, fleets, strict=True)]
    runs = goldenhour.solve(model, area=area, params=PARAMS[model], method="evaluate", cases=cases).runs
    assert scores.objective == pytest.approx([run.objective for run in runs], abs=1e-12)
    assert list(scores.feasible) == [run.status == "feasible" for run in runs]
    assert 0 < scores.feasible.sum() < 30


def test_plans_may_be_truth_values_or_a_frame_and_the_matrices_give_the_score(area):
    evaluator = goldenhour.Study("median", area=area).evaluator()
    is_major = evaluator.today == 2
    drives = evaluator.ground_minutes[evaluator.severe][:, is_major].min(axis=1)
    expected = numpy.average(drives, weights=evaluator.patients[evaluator.severe])
    frame = pandas.DataFrame([is_major], columns=evaluator.hospitals).iloc[:, ::-1]
    for plans in [evaluator.today, is_major, frame, [list(2.0 * is_major)]]:
        assert evaluator.score(plans).objective == pytest.approx([expected])
    assert evaluator.plan(is_major) == evaluator.plan(evaluator.today)
    assert evaluator.base_minutes.shape == (len(evaluator.demand), len(evaluator.bases))
    empty = evaluator.score(numpy.zeros((1, 24)))
    assert numpy.isnan(empty.objective[0]) and not empty.feasible[0]
    assert len(evaluator.score(numpy.zeros((0, 24))).objective) == 0


@pytest.mark.parametrize(
    "kinds", [[[2] * 23], [[3] * 24], [[-1] * 24], [[0.5] * 24], [["a"] * 24], [[2] * 24, [2]], [[[2] * 24]], None]
)
def test_other_arrays_are_refused_with_the_shape_that_is_wanted(area, kinds):
    with pytest.raises(goldenhour.InputError, match=re.escape("shape (plans, 24)")):
        goldenhour.Study("mistriage", area=area).evaluator().score(kinds)


def test_a_design_may_be_a_frame_and_is_saved_with_the_study(covering):
    design = pandas.DataFrame({"standard_min": [20, 30.5], "travel.ground_kmh": [60, 80]})
    study = goldenhour.Study("coverage", **covering, sample={"file": design}, solve={"alternatives": 2})
    runs = study.solve().runs
    assert [(run.params["standard_min"], len(run.alternatives)) for run in runs] == [(20, 2), (30.5, 2)]
    assert goldenhour.run(study.save("study")).runs == runs


def test_the_genetic_example_runs_and_a_search_from_its_plan_is_no_worse(root, area):
    done = subprocess.run(
        [sys.executable, root / "examples/genetic.py", area, "20"], check=True, capture_output=True, text=True
    )
    genetic, _, started = map(float, re.findall(r": (\d\.\d+)", done.stdout))
    assert started <= genetic < 1
