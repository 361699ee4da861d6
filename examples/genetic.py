"""A genetic algorithm of your own, on goldenhour's evaluator, against goldenhour's search.

Usage: python genetic.py [AREA [GENERATIONS]]. With no area it makes a synthetic one. It needs the wheel and NumPy.
"""

import sys
import tempfile
import time
from typing import Any

import goldenhour
import numpy

CENTRES, POPULATION, ELITE = 12, 400, 8
PARAMS = {"access_min": 30, "bypass_min": -9, "max_centers": CENTRES}


def best_of(merits: Any) -> Any:
    """For each row of merits, the plan whose major centres are the hospitals of greatest merit."""
    return merits.argsort(axis=1).argsort(axis=1) >= merits.shape[1] - CENTRES


def evolve(evaluator: goldenhour.Evaluator, generations: int) -> tuple[Any, float]:
    """The best plan of the last generation, and its objective."""
    random = numpy.random.default_rng(1)
    shape = (POPULATION, len(evaluator.hospitals))
    plans = best_of(random.random(shape))
    for generation in range(generations):
        scores = evaluator.score(plans)  # the whole population in one call, on all cores
        losses = numpy.where(scores.feasible, scores.objective, numpy.inf)
        plans = plans[losses.argsort()]
        if generation + 1 < generations:
            # Each parent wins a tournament of three. A child prefers its parents' centres, and now and then another.
            mothers, fathers = plans[random.integers(POPULATION, size=(2, 3, POPULATION)).min(axis=1)]
            merits = 1.0 * mothers + fathers + random.random(shape) + 2.5 * (random.random(shape) < 1 / shape[1])
            plans = numpy.vstack([plans[:ELITE], best_of(merits)[ELITE:]])
    return plans[0], float(losses.min())


def compare(area: str, generations: int) -> None:
    study = goldenhour.Study("mistriage", area=area, params=PARAMS)
    evaluator, began = study.evaluator(), time.perf_counter()
    plan, objective = evolve(evaluator, generations)
    print(f"Genetic algorithm: {objective:.6f}, in {time.perf_counter() - began:.1f} s")

    run = study.solve(progress=False).runs[0]
    print(f"goldenhour's search: {run.objective:.6f}, in {run.seconds:.1f} s")

    started = goldenhour.Study("mistriage", area=area, params=PARAMS, solve={"start": evaluator.plan(plan)})
    print(f"That search, from the genetic plan: {started.solve(progress=False).runs[0].objective:.6f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as synthetic:
        if len(sys.argv) < 2:
            print("The area is synthetic.")
            goldenhour.command("generate", "--hospitals", 100, "--patients", 4000, "--out", synthetic)
        compare(sys.argv[1] if sys.argv[1:] else synthetic, int(sys.argv[2]) if sys.argv[2:] else 200)
