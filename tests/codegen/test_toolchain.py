"""What is kept of earlier builds must never stand in for a file that has changed."""

import ctypes

import pytest

from ecugen.toolchain import ToolchainError, host_library

FILES = {
    "factor.h": "#define FACTOR 2\nint base(void);\nint answer(void);\n",
    "base.c": '#include "factor.h"\nint base(void) { return 3; }\n',
    "answer.c": '#include "factor.h"\nint answer(void) { return base() * FACTOR + OFFSET; }\n',
}


@pytest.fixture(autouse=True)
def _empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ECUPROOF_CACHE", str(tmp_path / "mémoire cache"))


def answer(old="", new="", offset=0):
    files = {name: text.replace(old, new) for name, text in FILES.items()}
    return ctypes.CDLL(str(host_library(files, [f"-DOFFSET={offset}"]))).answer()


def test_an_edit_of_the_same_length_counts_in_a_source_a_header_or_a_flag():
    assert answer() == 6
    assert answer("return 3", "return 4") == 8
    assert answer("FACTOR 2", "FACTOR 5") == 15
    assert answer(offset=1) == 7
    assert answer() == 6


def test_a_failed_build_fails_again():
    for _ in range(2):
        with pytest.raises(ToolchainError, match="base"):
            answer("return 3", "return missing")
