"""Frames, arrays and files in; objects, frames and folders out."""

import itertools
import os
import shutil
from pathlib import Path

import geopandas
import goldenhour
import numpy
import pandas
import pytest
import shapely


def answers(results):
    return [(run.status, run.objective, run.bound, run.plan) for run in results.runs]


def test_frames_paths_and_a_folder_give_one_answer_and_write_nothing(area, covering):
    from_frames = goldenhour.solve("coverage", **covering)
    paths = {name: area / f"{name}.csv" for name in ("hospitals", "demand")}
    assert answers(goldenhour.solve("coverage", **{**covering, **paths})) == answers(from_frames)
    assert (
        answers(goldenhour.solve("coverage", area=area, params=covering["params"]))[0][1]
        == from_frames.runs[0].objective
    )
    assert len(from_frames.runs[0].plan["major"]) == 3
    assert os.listdir() == []


def test_a_projected_geodataframe_with_its_ids_as_the_index_is_the_same_table(covering):
    def projected(table):
        points = geopandas.points_from_xy(table.lon, table.lat, crs=4326)
        return geopandas.GeoDataFrame(table.drop(columns=["lat", "lon"]), geometry=points).to_crs(3857).set_index("id")

    frames = {name: projected(covering[name]) for name in ("hospitals", "demand")}
    assert answers(goldenhour.solve("coverage", **{**covering, **frames})) == answers(
        goldenhour.solve("coverage", **covering)
    )


@pytest.mark.parametrize("form", ["array", "lists", "masked", "durations", "wide", "unnamed", "sorted", "long", "r5"])
def test_covering_on_a_matrix_equals_enumeration(form):
    random = numpy.random.default_rng(1)
    minutes, weights = random.integers(5, 90, (60, 9)).astype(float), random.integers(1, 9, 60)
    minutes[0, :2] = numpy.nan, numpy.inf
    demand, hospitals = (
        pandas.DataFrame({"id": range(60), "weight": weights}),
        pandas.DataFrame({"id": range(100, 109)}),
    )
    wide = pandas.DataFrame(minutes, index=pandas.Index(range(60), name="demand"), columns=hospitals.id.tolist())
    long = wide.reset_index().melt("demand", var_name="hospital", value_name="minutes")
    given = {
        "array": minutes,
        "lists": minutes.tolist(),
        "masked": numpy.ma.array(numpy.where(minutes < 60, minutes, 1), mask=~(minutes < 60)),
        "durations": (60 * numpy.where(minutes < 60, minutes, 60)).astype("timedelta64[s]"),
        "wide": wide,
        "unnamed": wide.rename_axis(index=None).iloc[::-1],
        "sorted": wide.iloc[::-1].reset_index().sort_values(101),
        "long": long.set_index(["demand", "hospital"]),
        "r5": long.set_axis(["from_id", "to_id", "travel_time"], axis=1).query("travel_time < 70"),
    }[form]
    params = {"centers": numpy.int64(2), "depots": 0, "standard_min": 30}
    study = goldenhour.Study(
        "coverage",
        hospitals=hospitals,
        demand=demand,
        ground_minutes=given,
        params=params,
        method="exact",
        solve={"gap": 0},
    )
    run = study.solve().runs[0]
    best = max(weights[(minutes[:, pair] <= 30).any(axis=1)].sum() for pair in itertools.combinations(range(9), 2))
    assert (run.status, run.metrics["covered"]) == ("optimal", best)


def test_a_sweep_comes_as_a_frame_and_as_points(tables):
    results = goldenhour.solve("coverage", **tables, params={"depots": 0}, sweep={"centers": range(1, 4)})
    frame = results.to_pandas()
    assert frame.centers.tolist() == [1, 2, 3] and frame.objective.is_monotonic_increasing
    sites = results.to_geopandas(run=2)
    assert sites.crs == 4326
    assert sorted(sites[sites.kind == "major"].id) == sorted(results.runs[2].plan["major"])
    with pytest.raises(goldenhour.InputError, match="no run 9"):
        results.to_geopandas(run=9)


def test_a_plan_from_one_model_is_scored_by_another(covering, tables):
    plan = goldenhour.solve("coverage", **covering).runs[0].plan
    run = goldenhour.solve("mistriage", **tables, method="evaluate", plan=plan).runs[0]
    assert run.plan == plan and 0 < run.objective < 1


def test_validation_takes_a_frame_and_stages_take_lists(area, tables):
    params = {"max_closings": 0}
    later = pandas.read_csv(area / "demand-later.csv")
    run = goldenhour.solve(
        "mistriage", **tables, params={**params, "max_openings": 1}, validation={"demand": later}
    ).runs[0]
    assert run.validation["low"] <= run.validation["objective"] <= run.validation["high"]
    staged = goldenhour.solve("mistriage", **tables, params=params, stages={"max_openings": [1, 2]}).runs[-1]
    assert len(staged.metrics["by_period"]) == 2


def test_a_notebook_shows_the_summary_and_the_report_with_names_as_text(covering):
    covering["hospitals"]["name"] = '"><img src=x onerror=alert(1)>'
    results = goldenhour.solve("coverage", **covering)
    shown = results._repr_html_()
    assert "Objective" in repr(results) and "<iframe" in shown and len(results.report) > 100_000
    assert "<img" not in shown and shown.count('">') == 2


def test_a_saved_study_runs_elsewhere_and_replaces_no_other(area, covering):
    study = goldenhour.Study(
        "coverage", **covering, bases=area / "bases.csv", validation={"demand": area / "demand-later.csv"}
    )
    assert study.save("study") == study.save("study") == Path("study/job.toml")
    os.rename("study", "moved")
    assert str(area) not in Path("moved/job.toml").read_text()
    goldenhour.command("run", "moved/job.toml", "--out", "out")
    assert goldenhour.read("out").runs == study.solve().runs == goldenhour.run("moved/job.toml").runs
    with pytest.raises(goldenhour.InputError, match="a different file|another study"):
        goldenhour.Study("coverage", **covering, seed=2).save("moved")


def test_run_takes_overrides_and_fills_a_folder(covering):
    job = goldenhour.Study("coverage", **covering).save(".")
    results = goldenhour.run(job, "out", set={"params.centers": 2})
    assert len(results.runs[0].plan["major"]) == 2 and Path("out/report.html").exists()
    assert goldenhour.read("out").to_geopandas().equals(results.to_geopandas())


def test_check_describes_a_study(covering):
    assert "1 run" in goldenhour.Study("coverage", **covering).check()


def test_no_feasible_plan_is_a_status(tables):
    run = goldenhour.solve("mistriage", **tables, params={"min_volume": 1e6}).runs[0]
    assert (run.status, run.plan) == ("infeasible", None) and run.reason


def test_a_polygon_stands_inside_itself():
    ring = shapely.Point(-84, 40).buffer(1).difference(shapely.Point(-84, 40).buffer(0.9))
    demand = geopandas.GeoDataFrame({"id": [1]}, geometry=[ring], crs=4326)
    hospitals = pandas.DataFrame({"id": [1], "lat": [40], "lon": [-84], "level": [1]})
    run = goldenhour.solve("coverage", hospitals=hospitals, demand=demand, method="evaluate").runs[0]
    assert run.objective == 0


def test_values_as_pandas_gives_them(area, covering):
    covering["hospitals"]["id"] = pandas.Categorical(numpy.arange(24.0))
    covering["demand"] = covering["demand"].rename_axis(0)
    covering["params"]["keep"] = numpy.array([7.0])
    cases = [{"name": "few"}, {"name": "any", "centers": None}]
    study = goldenhour.Study("coverage", **covering, cases=cases, sweep={"seed": iter([1])})
    study.check()
    few, many = (run.plan["major"] for run in study.solve().runs)
    assert "7" in few and len(few) == 3 < len(many)
    fleet = pandas.Series({"B2": 1})
    run = goldenhour.solve("coverage", area=area, method="evaluate", plan={"helicopters": fleet}).runs[0]
    assert run.plan["helicopters"] == {"B2": 1}


def test_saving_copies_only_what_the_job_reads_and_leaves_no_old_table(area, covering):
    shutil.copytree(area, "own")
    Path("own/names.csv").write_text("name\n")
    later = area / "demand-later.csv"
    goldenhour.Study("coverage", area="own", demand=later, params=covering["params"]).save("study")
    expected = ["about.json", "bases.csv", "boundaries.geojson", "demand-later.csv", "hospitals.csv"]
    assert sorted(os.listdir("study/area")) == expected
    goldenhour.Study("coverage", **covering).save("study", overwrite=True)
    assert not Path("study/area/bases.csv").exists()


def test_another_study_replaces_a_folder_only_if_asked(covering):
    goldenhour.solve("coverage", **covering, out="out")
    with pytest.raises(goldenhour.InputError, match="overwrite"):
        goldenhour.solve("coverage", **covering, out="out", seed=2)
    assert goldenhour.solve("coverage", **covering, out="out", seed=2, overwrite=True).runs[0].seed == 2
