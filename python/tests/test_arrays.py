"""A ground matrix in NumPy's own files."""

import zipfile

import goldenhour
import numpy
import pandas
import pytest

# Only the second hospital is within 30 minutes of the two heavier rows.
MINUTES = numpy.array([[10, 50], [40, 20], [90, 30]])
ARRAYS = {"minutes": MINUTES, "demand": numpy.arange(3), "hospital": numpy.array(["a", "é"])}


def study(minutes):
    demand, hospitals = pandas.DataFrame({"id": range(3), "weight": [1, 2, 4]}), pandas.DataFrame({"id": ["a", "é"]})
    params = {"centers": 1, "depots": 0, "standard_min": 30}
    return goldenhour.Study("coverage", demand=demand, hospitals=hospitals, ground_minutes=minutes, params=params)


@pytest.mark.parametrize("save", [numpy.savez, numpy.savez_compressed])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("kind", ["<f8", ">f8", "f4", "i8", "i4", "u2"])
def test_any_layout_gives_the_same_plan(save, order, kind):
    save("drive.npz", **{**ARRAYS, "minutes": MINUTES.astype(kind, order=order)})
    run = study("drive.npz").solve().runs[0]
    assert (run.plan["major"], run.metrics["covered"]) == (["é"], 6)


def test_a_saved_array_runs_and_may_be_saved_again():
    jobs = [study(MINUTES).save("saved") for _ in range(2)]
    assert goldenhour.run(jobs[1]).runs[0].metrics["covered"] == 6


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"hospital": None}, "no array `hospital`"),
        ({"hospital": ARRAYS["hospital"].astype(object)}, "`hospital` is not an array of text"),
        ({"minutes": MINUTES.T}, r"shape \[2, 3\], and its ids make \[3, 2\]"),
        ({"minutes": MINUTES.astype(str)}, "not an array of numbers"),
        ({"minutes": -MINUTES}, "row 0, column 0: -10 minutes is negative"),
        ({"demand": numpy.array([0, 1, 1])}, "given twice"),
    ],
)
def test_faults_are_named(change, expected):
    numpy.savez("drive.npz", **{name: array for name, array in {**ARRAYS, **change}.items() if array is not None})
    with pytest.raises(goldenhour.InputError, match=expected):
        study("drive.npz").check()


def test_a_header_that_claims_more_than_the_file_holds():
    numpy.savez("good.npz", **ARRAYS)
    with zipfile.ZipFile("good.npz") as good, zipfile.ZipFile("drive.npz", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, good.read(name).replace(b"(3,), }" + b" " * 12, b"(3000000000000,), }"))
    with pytest.raises(goldenhour.InputError, match="`demand` is not an array"):
        study("drive.npz").check()
