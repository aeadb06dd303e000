import gc
import json
from dataclasses import dataclass

import pytest

from geoweb.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    error: str

    @property
    def json(self):
        assert self.code == 0, self.error
        return json.loads(self.out)


@pytest.fixture
def geoweb(tmp_path, monkeypatch, capfd):
    """Writes the files into an empty folder, and runs the command there."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, files=None):
        for name, data in (files or {}).items():
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        code = main([str(argument) for argument in arguments])
        gc.enable()
        return Outcome(code, *capfd.readouterr())

    return run
