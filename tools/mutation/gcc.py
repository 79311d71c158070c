"""Builds sil libraries with gcc, file by file, so that what has not changed is not built again."""

import hashlib
import posixpath
import re
import subprocess
from functools import cache

import pytest

from ecugen.toolchain import write_files


@cache
def code_of(text):
    """Without comments, which quote the Python."""
    return " ".join(re.sub(r"/\*.*?\*/|//[^\n]*", " ", text, flags=re.DOTALL).split())


def digest(*parts):
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def library(files, folder, link_flags=(), counted=()):
    """The `counted` files are built for gcov."""
    keys = {name: digest(_with_headers(name, files)) for name in files if name.endswith(".c")}
    product = folder / f"{digest(keys, link_flags)}.so"
    if not product.exists():
        write_files(files, folder)
        for name, key in keys.items():
            if not (folder / f"{key}.o").exists():
                flags = ("-O0", "--coverage") if name in counted else ("-O2",)
                run(folder, "gcc", *flags, "-iquote.", "-fPIC", "-c", name, "-o", f"{key}.o")
        objects = [f"{key}.o" for key in keys.values()]
        run(folder, "gcc", "-shared", "-Wl,-Bsymbolic", *link_flags, *objects, "-o", product.name)
    return product


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:  # any other exception would fail a test, and so pass for a kill
        pytest.exit(f"{command[0]} failed: {done.stderr}", returncode=3)
    return done.stdout


def _with_headers(name, files):
    names = [name]
    for each in names:
        for included in re.findall(r'#include "(.+)"', files[each]):
            beside = posixpath.normpath(posixpath.join(posixpath.dirname(each), included))
            if (found := beside if beside in files else included) not in names:
                names.append(found)
    return [code_of(files[each]) for each in names]
