"""The README's examples run as pasted, and give what it shows."""

import shlex

from support import ROOT, blocks, run

README = ROOT / "README.md"


def test_python_and_then_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(README, "python")), {})
    printed = capsys.readouterr().out
    (shown,) = blocks(README, "text")
    assert all(line.split()[0] in printed for line in shown.splitlines())
    assert "ratio" in printed
    for command in blocks(README, "sh")[0].splitlines():
        result = run(*shlex.split(command)[1:])
        assert result.exit_code == 0, result.output
    assert (tmp_path / "page.html").exists() and (tmp_path / "levels.csv").exists()
