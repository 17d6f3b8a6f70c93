from types import SimpleNamespace

import pytest

from algconn_ros.cli import main


@pytest.fixture
def algconn(capsys, tmp_path, monkeypatch):
    """Runs the command in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def algconn(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return algconn
