import json
import re

from ura_cli.main import main


def test_the_experiment_shows_what_the_page_says(checkout, tmp_path, monkeypatch, capsys):
    page = (checkout / "docs/experiments.md").read_text("utf-8")
    for name, language in [("mine.py", "python"), ("idea.toml", "toml")]:
        (tmp_path / name).write_text(re.search(f"```{language}\n(.*?)```", page, re.S)[1])
    monkeypatch.chdir(tmp_path)
    command = re.search("Run `ura (.*?)`", page)[1] + " --max-frames 10 --workers 1 --json"
    assert main(command.split()) == 0
    nearest, mixture, genie = map(json.loads, capsys.readouterr().out.splitlines()[:3])
    assert nearest["misassigned"] > mixture["misassigned"] > genie["misassigned"] == 0
    assert genie["errors"] > nearest["errors"] / 2
