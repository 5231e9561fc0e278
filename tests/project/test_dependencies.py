import runpy

import pytest
from packaging.requirements import Requirement


@pytest.mark.parametrize(
    ("python", "capped"),
    [
        *(("3.10.12", True), ("3.11.2", True), ("3.12.3", True)),  # Ubuntu's and Debian's
        *(("3.10.19", False), ("3.11.14", False), ("3.12.12", False)),  # conda-forge's
    ],
)
def test_packages_are_held_back_only_on_the_systems_whose_numpy_is_old(checkout, python, capped):
    system = {"python_version": python.rpartition(".")[0], "python_full_version": python}
    requirements = runpy.run_path(str(checkout / "cmake/fetch_dependencies.py"))["requirements"]
    wanted = map(Requirement, requirements(checkout / "pyproject.toml"))
    applying = [each for each in wanted if not each.marker or each.marker.evaluate(system)]
    assert any("<" in str(each.specifier) for each in applying) == capped
