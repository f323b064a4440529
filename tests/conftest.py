import json
import os
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from qaoa_qubo.cli import main
from tests.helpers import ROOT

GUARD = ROOT / "tests" / "guard"
runpy.run_path(str(GUARD / "sitecustomize.py"))
os.environ["PYTHONPATH"] = os.pathsep.join([str(GUARD), str(ROOT)])
os.environ["OPENBLAS_NUM_THREADS"] = "1"
for name in list(os.environ):
    if name.startswith("QISKIT_IBM") or name.lower().endswith("_proxy"):
        del os.environ[name]


@pytest.fixture(autouse=True)
def blocked_hosts(tmp_path_factory, monkeypatch):
    log = tmp_path_factory.mktemp("guard") / "blocked"
    monkeypatch.setenv("BLOCKED_HOSTS_LOG", str(log))
    yield log
    assert not log.exists(), f"the test tried to reach {log.read_text()}"


@pytest.fixture
def public():
    """The folder of public benchmark files, which are their authors' and not part of this repository."""
    folder = Path(os.environ.get("QAOA_QUBO_INSTANCES", ROOT.parent / "shared" / "instances"))
    if not folder.is_dir():
        pytest.skip("set QAOA_QUBO_INSTANCES to a folder of the public instances")
    return folder


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(
            status=ending.value.code, out=out, err=err, json=json.loads(out) if "--json" in arguments else None
        )

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file
