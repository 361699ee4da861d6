"""Bad input gets what the command gives, and the interpreter lives on."""

import pickle

import goldenhour
import numpy
import pandas
import pytest
from goldenhour import _native
from goldenhour._errors import unpack


def fault(model="coverage", **study):
    with pytest.raises(goldenhour.InputError) as raised:
        goldenhour.solve(model, **study)
    assert all(part for each in raised.value.faults for part in each)
    assert pickle.loads(pickle.dumps(raised.value)).faults == raised.value.faults
    return str(raised.value)


def test_a_missing_column(covering):
    message = fault(**{**covering, "hospitals": covering["hospitals"].drop(columns="lon")})
    assert "hospitals" in message and "`lon`" in message and "To fix" in message and "memory" not in message


def test_a_wrong_type_names_its_row_and_column(covering):
    covering["demand"] = covering["demand"].astype({"iss": object})
    covering["demand"].loc[5, "iss"] = "grave"
    message = fault(**covering)
    assert "demand, row 7 (iloc[5])" in message and "iss" in message


def test_patients_with_no_position_are_left_out_with_a_note(covering):
    covering["demand"].loc[:2, ["lat", "lon"]] = numpy.nan
    with pytest.warns(goldenhour.InputWarning, match="no position: 3 of") as caught:
        results = goldenhour.solve("coverage", **covering)
    assert caught[0].filename == __file__
    assert any("position" in note for note in results.notes)


def test_a_hospital_with_no_position_is_refused(covering):
    covering["hospitals"].loc[1, "lat"] = numpy.nan
    assert "iloc[1]" in fault(**covering)


def test_no_message_repeats_the_position_of_a_patient(covering):
    covering["demand"].loc[0, "lat"] = 123.456789
    assert "123.45" not in fault(**covering)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"ground_minutes": numpy.ones((24, 900))}, "transpose"),
        ({"ground_minutes": numpy.ones(900)}, "its shape is (900,)"),
        ({"ground_minutes": [["a"]]}, "not a matrix of numbers"),
        ({"ground_minutes": -numpy.ones((900, 24))}, "ground_minutes, row"),
        ({"ground_minutes": pandas.DataFrame(numpy.ones((900, 2)), columns=["H1", "H2"])}, "only row numbers"),
        ({"cases": {"name": "one"}}, "a list of dicts"),
        ({"hospitals": [1, 2]}, "a list is not a table"),
        ({"demand": None}, "there is no `demand`"),
        ({"demand": "absent.csv"}, "absent.csv"),
        ({"params": {"centres": 3}}, "`params.centers`"),
        ({"params": {"centers": -1}}, "centers"),
        ({"params": {"centers": object()}}, "cannot be its value"),
        ({"params": 3}, "give a dict"),
        ({"method": 'x"\nseed = 2'}, "method"),
        ({"model": "covrage"}, "nested, coverage"),
    ],
)
def test_other_faults(covering, change, expected):
    assert expected in fault(**{**covering, **change})


def test_an_empty_frame(covering):
    assert "demand" in fault(**{**covering, "demand": covering["demand"].iloc[:0]})


def test_missing_files_and_bad_commands():
    for call, name in [(goldenhour.run, "absent.toml"), (goldenhour.read, "absent"), (goldenhour.command, "absent")]:
        with pytest.raises(goldenhour.InputError, match="absent"):
            call(name)


def test_a_missing_option_is_named():
    with pytest.raises(goldenhour.InputError, match="--out"):
        goldenhour.command("generate")


def test_a_panic_is_an_exception_and_the_next_call_works(covering):
    with pytest.raises(goldenhour.Error, match="this is a bug"):
        unpack(_native.panic())
    assert goldenhour.solve("coverage", **covering).runs[0].plan
