import os
import subprocess
from pathlib import Path

import goldenhour
import pandas
import pytest


@pytest.fixture(scope="session")
def area(tmp_path_factory):
    folder = tmp_path_factory.mktemp("synthetic")
    goldenhour.command("generate", "--hospitals", 24, "--patients", 900, "--later", "--out", folder)
    return folder


@pytest.fixture
def tables(area):
    return {name: pandas.read_csv(area / f"{name}.csv") for name in ("hospitals", "demand")}


@pytest.fixture
def covering(tables):
    return {**tables, "params": {"centers": 3, "depots": 0}}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def mpi_build():
    program = os.environ.get("GOLDENHOUR_MPI_BUILD") or pytest.skip("GOLDENHOUR_MPI_BUILD names no program")

    def call(*args):
        done = subprocess.run([program, "--quiet", *map(str, args)], check=False, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return call
