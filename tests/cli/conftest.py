import pytest

from tsrsr.cli import main


@pytest.fixture
def tool(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def tool(line, *more, code=0):
        assert main([*line.split(), *more]) == code, capsys.readouterr().err
        return capsys.readouterr()

    return tool
