"""fetch_dependencies.py PYPROJECT TARGET GNURADIO_DIR: fetch what this interpreter lacks.

pip works in a scratch environment that sees every installed package. So it fetches only what is
missing, changes nothing on the system, and keeps to the NumPy that GNU Radio was built for.
"""

import ast
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from importlib.util import find_spec
from pathlib import Path


def requirements(pyproject: Path) -> list[str]:
    """Read the dependencies with no TOML parser, which Python 3.10 lacks."""
    listed = re.search(r"^dependencies = (\[.*?^\])", pyproject.read_text("utf-8"), re.M | re.S)
    assert listed, f"{pyproject} lists no dependencies"
    return ast.literal_eval(listed[1])


def pip_command(scratch: Path) -> list[str]:
    """Return a command that runs pip on the scratch environment, which has none of its own."""
    python = str(scratch / "bin" / "python")
    if find_spec("pip"):
        return [python, "-m", "pip"]
    for folder in (sysconfig.get_config_var("WHEEL_PKG_DIR"), sysconfig.get_path("stdlib")):
        for pattern in ("pip-*.whl", "ensurepip/_bundled/pip-*.whl"):
            for wheel in Path(folder).glob(pattern) if folder else ():
                return [python, str(wheel / "pip")]
    sys.exit(
        f"{sys.executable} has no pip. Install it (sudo apt-get install python3-pip), or install "
        "gr-ura's Python dependencies yourself and run cmake -DURA_INSTALL_DEPENDENCIES=OFF"
    )


def fetch(wanted: list[str], target: Path) -> None:
    """Fill `target` with those of `wanted` that are not installed."""
    import numpy

    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        venv.create(scratch, symlinks=True)
        (site,) = scratch.glob("lib/python*/site-packages")
        (site / "installed.pth").write_text("\n".join(sys.path[1:]), "utf-8")
        options = ["--quiet", "--disable-pip-version-check", "--prefer-binary", "--no-compile"]
        pinned = [*wanted, f"numpy=={numpy.__version__}"]
        if subprocess.run([*pip_command(scratch), "install", *options, *pinned]).returncode:
            sys.exit(
                "pip failed. With no network, install gr-ura's Python dependencies yourself "
                "and run cmake -DURA_INSTALL_DEPENDENCIES=OFF"
            )
        (site / "installed.pth").unlink()
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(site, target)
    fetched = sorted(path.stem for path in target.glob("*.dist-info"))
    print(f"To be installed with gr-ura: {', '.join(fetched)}" if fetched else "All are there")


if __name__ == "__main__":
    sys.path.append(sys.argv[3])
    fetch(requirements(Path(sys.argv[1])), Path(sys.argv[2]))
