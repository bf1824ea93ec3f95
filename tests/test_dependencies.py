"""The dependencies in pyproject.toml suit each platform."""

import tomllib

import pytest
from commands import ROOT
from packaging.requirements import Requirement

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def allows(name, version, system, processor):
    platform = {"sys_platform": system, "platform_machine": processor}
    return all(
        version in each.specifier
        for each in map(Requirement, PROJECT["dependencies"])
        if each.name == name and (not each.marker or each.marker.evaluate(platform))
    )


@pytest.mark.parametrize(
    ("name", "last_with_wheels", "next_one"),
    [("numba", "0.62.1", "0.63.0"), ("llvmlite", "0.45.1", "0.46.0")],
)
def test_only_an_intel_mac_stays_with_its_last_wheels(name, last_with_wheels, next_one):
    assert allows(name, last_with_wheels, "darwin", "x86_64")
    assert not allows(name, next_one, "darwin", "x86_64")
    assert allows(name, next_one, "darwin", "arm64")
    assert allows(name, next_one, "linux", "x86_64")
