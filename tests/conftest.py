"""Runs a command of ecuproof in this process, which spares each test the imports."""

import sys

import pytest

from ecuhil.cli.main import main


@pytest.fixture(autouse=True)
def forget_a_users_tests():
    """Or a later pytest in this process would take them for its own files of the same names."""
    before = set(sys.modules)
    yield
    for name in sys.modules.keys() - before:
        if name.startswith(("test_", "conftest")):
            del sys.modules[name]


@pytest.fixture
def ecuproof(monkeypatch, capsys):
    def run(*arguments):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["ecuproof", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        said = "".join(capsys.readouterr())
        assert "Traceback" not in said, said  # its exit status is that of an invalid run too
        return ended.value.code, said

    return run
