import pytest

from ura_cli.main import main


@pytest.fixture
def ura_main(tmp_path, monkeypatch, capsys):
    """Run `ura` in this process and the test's folder, and return status, output and notes."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        return main([str(word) for word in words]), *capsys.readouterr()

    return run
