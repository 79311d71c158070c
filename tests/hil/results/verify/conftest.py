import shutil

import pytest

from tests.support.suites import run_suites

SELECTION = (
    "r139/category-b or r139/lamp/bulb-check or car-to-car/stationary-20 or extra/bas/onset "
    "or r139/category-a"
)


def run(out, *overrides):
    run_suites("m1-sedan", ["sil"], 0, overrides, ["-k", SELECTION], out)
    return out


@pytest.fixture(scope="package")
def passing(tmp_path_factory):
    return run(tmp_path_factory.mktemp("passing"))


@pytest.fixture(scope="package")
def failing(tmp_path_factory):
    return run(tmp_path_factory.mktemp("failing"), "bas.enabled=false", "aebs.warning_lead=1.0")


@pytest.fixture
def folder(failing, tmp_path):
    return shutil.copytree(failing, tmp_path / "copié ailleurs")


@pytest.fixture
def sound(passing, tmp_path):
    return shutil.copytree(passing, tmp_path / "sound")
