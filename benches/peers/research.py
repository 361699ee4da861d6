"""The installed wheel against a researcher's other tools: SALib, spopt's p-median and plain HiGHS. And its evaluator.

Usage: research.py COMMAND [DATA [PART]...]. Without the folder of real areas it uses a synthetic one.
"""

import os
import sys
from functools import partial

import goldenhour
import highspy
import numpy
import pandas
import pulp
from python_api import area_of, frames, timed
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as design
from spopt.locate import PMedian

OHIO = {"access_min": 30, "bypass_min": -9, "min_volume": 22, "max_volume": 91, "max_flights": 61}


def evaluator() -> None:
    """Plans of 22 random centres. `RAYON_NUM_THREADS` sets the cores."""
    study = goldenhour.Study("mistriage", area=area_of("ohio", 6000), params=OHIO)
    scorer, cores = study.evaluator(), int(os.environ.get("RAYON_NUM_THREADS") or os.cpu_count() or 1)
    plans = numpy.random.default_rng(1).random((1_000_000, len(scorer.hospitals))) < 22 / len(scorer.hospitals)
    seconds, scores = timed(lambda: scorer.score(plans))
    cases = [{"plan": scorer.plan(plan)} for plan in plans[:200]]
    runs = goldenhour.solve("mistriage", area=area_of("ohio", 6000), params=OHIO, method="evaluate", cases=cases).runs
    equal = sum(run.objective == own for run, own in zip(runs, scores.objective, strict=False))
    print(f"{len(plans) / seconds / cores:,.0f} plans a second a core, on {cores}. {equal} of 200 equal `evaluate`.")


def salib() -> None:
    """Today's score under four assumptions. Each program draws its own 1,024 points."""
    ranges = {"access_min": [25, 60], "bypass_min": [-10, 10], "under_weight": [0.5, 1], "travel.ground_kmh": [55, 85]}
    study = partial(goldenhour.Study, "mistriage", area=area_of("ohio", 6000), method="evaluate")
    study(sample={"points": 1024, "ranges": ranges}).solve("sobol", overwrite=True)
    ours = pandas.read_csv("sobol/sensitivity.csv")
    problem = {"num_vars": len(ranges), "names": list(ranges), "bounds": list(ranges.values())}
    points = pandas.DataFrame(design.sample(problem, 1024, calc_second_order=False, seed=1), columns=list(ranges))
    scores = numpy.array([run.objective for run in study(sample={"file": points}).solve().runs])
    theirs = analysis.analyze(problem, scores, calc_second_order=False)
    apart = max(abs(ours["first"] - theirs["S1"]).max(), abs(ours["total"] - theirs["ST"]).max())
    print(f"Total indices {ours['total'].round(3).tolist()}. No index is more than {apart:.4f} from SALib's.")


def median() -> None:
    """Both start from a matrix in memory. spopt leaves out its lists of who goes where. Ours is a median of five."""
    tables = frames(area_of("ohio", 6000))
    tables["demand"] = tables["demand"].head(1000)[["id", "lat", "lon"]]
    minutes = goldenhour.Study("median", **tables).evaluator().ground_minutes
    study = goldenhour.Study("median", **tables, ground_minutes=minutes, params={"centers": 22}, solve={"gap": 1e-6})
    ours, results = sorted((timed(study.solve) for _ in range(5)), key=lambda done: done[0])[2]
    print(f"p-median of {minutes.shape}: {results.runs[0].objective:.6f}, {results.runs[0].status}, in {ours:.3f} s.")

    def theirs(solver: pulp.LpSolver) -> float:
        model = PMedian.from_cost_matrix(minutes, numpy.ones(len(minutes)), p_facilities=22)
        return float(model.solve(solver, results=False).problem.objective.value()) / len(minutes)

    for solver in [pulp.PULP_CBC_CMD(msg=False), pulp.HiGHS(msg=False)]:
        seconds, mean = timed(partial(theirs, solver))
        print(f"spopt with {solver.name}: {mean:.6f}, in {seconds:.1f} s: a ratio of {seconds / ours:.0f}.")


def export() -> None:
    """Each program is read back from both formats."""
    goldenhour.command("generate", "--hospitals", 16, "--patients", 300, "--bases", 8, "--rural", "--out", "small")
    jobs = {
        "mistriage": "method = 'exact'\nparams = { access_min = 30, min_volume = 8, max_volume = 100 }",
        "coverage": "method = 'exact'\nparams = { centers = 3, depots = 2 }",
        "median": "params.centers = 4",
        "transfer": "params = { relocate = 1, upgrade = 1, direct_share = 0.5 }",
        "surge": "params = { relocate = 1, scenarios = 3, fresh_scenarios = 0 }",
    }
    for model, keys in jobs.items():
        with open("small.toml", "w") as job:
            job.write(f"model = '{model}'\narea.dir = 'small'\nsolve.gap = 0\n{keys}\n")
        optima = [goldenhour.run("small.toml").runs[0].objective]
        for file in ["model.mps", "model.lp"]:
            goldenhour.command("export", "small.toml", "--out", file)
            highs = highspy.Highs()
            highs.setOptionValue("output_flag", False)
            highs.setOptionValue("mip_rel_gap", 0.0)
            highs.readModel(file)
            highs.run()
            optima.append(highs.getObjectiveValue())
        print(f"{model}: ours, and HiGHS's from MPS and LP: {', '.join(f'{optimum:.7f}' for optimum in optima)}.")


if __name__ == "__main__":
    for part in [evaluator, salib, median, export]:
        if part.__name__ in sys.argv[3:] or not sys.argv[3:]:
            part()
