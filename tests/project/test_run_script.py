"""./run on a pretend machine, whose apt-get, sudo and pip only write down what they were asked."""

import os
import pty
import shutil
import subprocess
import sys

import numpy as np
import pytest

REAL_TOOLS = """bash cat chmod cksum cut dirname env find flock grep head ln mkdir readlink rm sed
    awk tail tee touch""".split()

PIP = """
import os, pathlib, sys, time
with open(os.environ["LOG"], "a") as log:
    print("pip", *sys.argv[1:], file=log)
print("pip's chatter", sys.stdin.read())
time.sleep(float(os.environ.get("PIP_SECONDS", 0)))
ura = pathlib.Path(sys.executable).with_name("ura")
ura.write_text('#!/usr/bin/env bash\\nprintf "%s\\\\n" "$PWD" "$@"; cat; exit 7')
ura.chmod(0o755)
sys.exit(int(os.environ.get("PIP_STATUS", 0)))
"""


class Machine:
    def __init__(self, root, checkout):
        self.root, self.bin, self.log = root, root / "bin", root / "log"
        self.checkout = root / "my checkout"
        (self.checkout / "cmake").mkdir(parents=True)
        for name in ("run", "pyproject.toml", "cmake/find-python.sh"):
            shutil.copy(checkout / name, self.checkout / name)
        self.bin.mkdir()
        self.log.touch()
        for tool in filter(None, map(shutil.which, REAL_TOOLS)):
            (self.bin / os.path.basename(tool)).symlink_to(tool)
        (root / "modules").mkdir()
        (root / "modules/pip.py").write_text(PIP)
        (root / "modules/sitecustomize.py").write_text(
            "import venv\nvenv.EnvBuilder._setup_pip = lambda *_: None"
        )
        (root / "modules/pytest.py").write_text("import os, sys\nprint(os.getcwd(), *sys.argv[1:])")
        (root / "modules/ura/air").mkdir(parents=True)
        (root / "modules/ura/__init__.py").touch()
        (root / "modules/ura/air/precompile.py").write_text(
            "import os\nprint('precompile', file=open(os.environ['LOG'], 'a'), flush=True)"
        )
        self.command("id", "echo 1000")
        self.command("systemctl", 'echo systemctl "$@" >>"$LOG"')
        self.command("python3", "exit 1")
        self.command("dpkg", "")
        self.command("dpkg-query", "exit 1")
        self.command("sudo", 'echo -n "sudo " >>"$LOG"; exec "$@"')
        self.command(
            "apt-get",
            'echo apt-get "$@" | tee -a "$LOG"\n'
            f'[[ $* != *gnuradio* ]] || ln -s "{sys.executable}" "{self.bin}/python"',
        )
        self.env = {"PATH": str(self.bin), "LOG": str(self.log), "HOME": str(root)}
        # A link to an interpreter leaves its environment behind, so NumPy is named here.
        self.env["PYTHONPATH"] = f"{root}/modules:{os.path.dirname(np.__path__[0])}"
        self.gnuradio(root / "modules")

    def command(self, name, body):
        (self.bin / name).write_text(f"#!{shutil.which('bash')}\n{body}\n")
        (self.bin / name).chmod(0o755)

    def gnuradio(self, folder, minor=10):
        (folder / "gnuradio/gr").mkdir(parents=True, exist_ok=True)
        (folder / "gnuradio/__init__.py").touch()
        (folder / "gnuradio/gr/__init__.py").write_text(
            f"major_version = lambda: '3'\napi_version = lambda: '{minor}'"
        )

    def start(self, *args, **env):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [self.checkout / "run", *args]
        return subprocess.Popen(command, cwd=self.root, env=self.env | env, text=True, **pipes)

    def run(self, *args, **env):
        process = self.start(*args, **env)
        output = process.communicate("typed\n", timeout=120)
        return subprocess.CompletedProcess(args, process.returncode, *output)

    def calls(self, word):
        return [line for line in self.log.read_text().splitlines() if word in line]


@pytest.fixture
def machine(tmp_path, checkout):
    return Machine(tmp_path, checkout)


def test_a_fresh_machine_is_set_up_once_and_told_first(machine):
    first = machine.run("decode", "a file", "--json")
    assert first.stdout.splitlines() == [str(machine.root), "decode", "a file", "--json", "typed"]
    assert first.returncode == 7
    assert first.stderr.startswith("run: installing with sudo apt-get: gnuradio ")
    assert all(call.startswith("sudo ") for call in machine.calls("apt-get"))
    assert machine.log.read_text().endswith("precompile\n")
    (pip,) = machine.calls("pip ")
    assert pip.startswith("pip install") and pip.endswith(f" numpy=={np.__version__}")

    log = machine.log.read_text()
    second = machine.run("demo")
    assert (second.returncode, second.stderr, machine.log.read_text()) == (7, "", log)


def test_root_needs_no_sudo_and_the_tests_get_their_tools(machine):
    machine.command("id", "echo 0")
    machine.run("test", "--version")
    assert machine.calls("sudo") == []
    (install,) = machine.calls("--no-install-recommends")
    assert {"gnuradio", "xvfb", "cmake", "g++", "libsoapysdr-dev"} <= set(install.split())
    assert {"mosquitto", "gcc-avr", "avr-libc", "simavr"} <= set(install.split())
    assert ".[dev]" in machine.calls("pip ")[0]
    assert machine.calls("systemctl") == ["systemctl disable --now mosquitto"]


def test_a_broker_that_was_there_before_is_left_running(machine):
    machine.command("dpkg-query", '[[ $* == *mosquitto ]] && echo "install ok installed"')
    machine.run("test", "--version")
    assert machine.calls("mosquitto") == []


def test_tests_are_looked_for_here_and_otherwise_in_the_checkout(machine):
    (machine.root / "my_test.py").touch()
    for arguments, folder in [
        ("my_test.py -q", machine.root),
        ("-x my_test.py::test_one", machine.root),
        (".", machine.root),
        ("tests/ura", machine.checkout),
        ("-k modules", machine.checkout),
    ]:
        assert machine.run("test", *arguments.split()).stdout == f"{folder} {arguments}\n"


def test_the_installers_talk_to_a_log_which_a_failure_shows(machine):
    failed = machine.run("demo", PIP_STATUS="1")
    log = machine.checkout / ".run/gr-ura-set-up.log"
    assert "pip's chatter" in failed.stderr and str(log) in failed.stderr
    assert "apt-get -q" not in failed.stderr and "apt-get -q update" in log.read_text()
    assert all(line.startswith("run: ") for line in machine.run("demo").stderr.splitlines())


def test_a_terminal_shows_progress_on_one_line(machine):
    screen, terminal = pty.openpty()
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": terminal}
    done = subprocess.run([machine.checkout / "run", "demo"], env=machine.env, timeout=120, **pipes)
    assert done.returncode == 7
    shown = ""
    while "set-up is complete\r\n" not in shown:
        shown += os.read(screen, 65536).decode()
    os.close(screen)
    os.close(terminal)
    assert " s  pip's chatter" in shown
    remains = [line.rpartition("\r\033[K")[2] for line in shown.split("\r\n")[:-1]]
    assert all(line.startswith("run: ") for line in remains)


def test_the_interpreter_comes_without_the_test_tools(machine):
    assert machine.run("python", "-c", "print(input())").stdout == "typed\n"
    assert not {"xvfb", "g++"} & set(machine.calls("--no-install-recommends")[0].split())
    assert ".[dask,hdf5,mqtt]" in machine.calls("pip ")[0]


def test_conda_s_gnu_radio_is_used_though_another_python_comes_first(machine):
    (machine.root / "conda/bin").mkdir(parents=True)
    (machine.root / "conda/bin/python").symlink_to(sys.executable)
    done = machine.run("demo", CONDA_PREFIX=str(machine.root / "conda"))
    assert done.returncode == 7, done.stderr
    assert f"from {machine.root}/conda/bin/python" in done.stderr
    assert machine.calls("apt-get") == []


def test_a_source_build_is_found_in_its_prefix(machine):
    machine.gnuradio(machine.root / "modules", minor=8)
    machine.gnuradio(machine.root / "opt/lib/python3.11/site-packages")
    (machine.root / "opt/bin").mkdir()
    (machine.root / "opt/bin/gnuradio-config-info").touch(0o755)
    (machine.bin / "gnuradio-config-info").symlink_to(machine.root / "opt/bin/gnuradio-config-info")
    assert (
        f"no interpreter imports the GNU Radio in {machine.root}/opt" in machine.run("demo").stderr
    )
    (machine.bin / "python").symlink_to(sys.executable)
    assert machine.run("demo").returncode == 7
    assert machine.calls("apt-get") == []
    (paths,) = machine.checkout.glob(".run/*/lib/*/site-packages/gnuradio.pth")
    assert f"{machine.root}/opt/lib/python3.11/site-packages\n" in paths.read_text()


def test_grcc_runs_in_the_interpreter_that_has_the_blocks(machine):
    (machine.bin / "grcc").write_text(
        "#!/usr/bin/python3\nimport sys\nif __name__ == '__main__': print(sys.prefix, sys.argv[1])"
    )
    (machine.bin / "grcc").chmod(0o755)
    program = """import shutil, subprocess, sys
subprocess.run(['grcc', 'a.grc'])
subprocess.run([sys.executable, shutil.which('grcc'), 'a.grc'])"""
    expected = f"{machine.checkout}/.run/gr-ura-venv a.grc"
    assert machine.run("python", "-c", program).stdout.splitlines() == [expected, expected]


def test_a_set_up_that_was_cut_off_starts_again(machine):
    failed = machine.run("demo", PIP_STATUS="1")
    assert (failed.returncode, failed.stdout) == (1, "")
    again = machine.run("demo")
    assert again.returncode == 7
    assert "making a virtual environment" in again.stderr


def test_calls_at_the_same_time_share_one_set_up(machine):
    processes = [machine.start("demo", PIP_SECONDS="0.5") for _ in range(3)]
    for process in processes:
        process.communicate(timeout=120)
    assert [process.returncode for process in processes] == [7, 7, 7]
    assert len(machine.calls("pip ")) == 1


def test_a_new_dependency_is_installed(machine):
    machine.run("demo")
    with open(machine.checkout / "pyproject.toml", "a") as file:
        file.write("\n")
    machine.run("demo")
    assert len(machine.calls("pip ")) == 2


@pytest.mark.parametrize(
    "missing, advice", [("sudo", "As root: apt-get install gnuradio"), ("apt-get", "conda install")]
)
def test_a_machine_that_cannot_install_is_told_what_to_do(machine, missing, advice):
    (machine.bin / missing).unlink()
    done = machine.run("demo")
    assert (done.returncode, done.stdout) == (1, "")
    assert advice in done.stderr


def test_help_installs_nothing(machine):
    assert "./run demo" in machine.run("--help").stdout
    assert machine.log.read_text() == ""
