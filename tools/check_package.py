"""Installs the last commit as a user would, deletes its source, and uses it from another folder.

    python tools/check_package.py wheel|git [--python PYTHON]

The installation lies in a path with a space and an accent, and its user cannot write to it.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = ("boards", "dbc", "firmware", "examples/project", "examples/vehicles")
# A small vehicle with functions and a map of its own, so that checking its C takes seconds.
SAMPLER = ROOT / "tests/codegen/checks/sampler"
SCRIPTS = "Scripts" if os.name == "nt" else "bin"
# Root can write anywhere, until it gives that up. Another user may not reach root's Python.
IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0
SETPRIV = shutil.which("setpriv") or "setpriv"
UNPRIVILEGED = (SETPRIV, "--bounding-set=-all", "--inh-caps=-all") if IS_ROOT else ()
IMPORT_ALL = """
import importlib.metadata, pkgutil, ecugen, ecuhil
for package in (ecugen, ecuhil):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
for entry in importlib.metadata.distribution("ecuproof").entry_points:
    entry.load()
"""


def run(*command, status=0, **options):
    shown = [getattr(word, "name", word) for word in command if word not in UNPRIVILEGED]
    print(time.strftime("%X"), " ".join(shown).strip().splitlines()[0], flush=True)
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(command, encoding="utf-8", errors="replace", **output, **options)
    if done.returncode != status or "Traceback" in done.stdout:
        sys.exit(f"{done.stdout}\nThe exit status is {done.returncode}, and should be {status}.")
    return done.stdout


def install(route, python, scratch):
    """Returns the new environment, and the files that should be in it."""
    clone, venv = scratch / "clone", scratch / "venv"
    run("git", "clone", "--quiet", ROOT, clone)
    tracked = run("git", "ls-files", "codegen", "hil", *DATA, cwd=clone).splitlines()
    pip = (sys.executable, "-m", "pip")
    source = f"git+{clone.as_uri()}"
    if route == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", scratch, clone)
        (source,) = scratch.glob("*.whl")
    run(python, "-m", "venv", "--without-pip", venv)
    run(*pip, "--python", venv, "install", "--constraint", clone / "constraints.txt", source)
    set_writable(clone, True)  # or Windows would keep git's objects
    shutil.rmtree(clone)
    return venv, {f"ecugen/data/{n}" if n.startswith(DATA) else n.split("/", 1)[1] for n in tracked}


def set_writable(folder, writable):
    for path in (folder, *folder.rglob("*")):
        if not path.is_symlink():
            mode = path.stat().st_mode
            path.chmod(mode | 0o200 if writable else mode & ~0o222)


def check_contents(venv, wanted):
    (record,) = venv.glob("**/site-packages/ecuproof-*.dist-info/RECORD")
    names = (line.split(",")[0] for line in record.read_text(encoding="utf-8").splitlines())
    found = {
        name for name in names if not name.startswith(("..", "ecuproof-")) and ".pyc" not in name
    }
    assert found == wanted, f"Missing: {wanted - found or None}. Stray: {found - wanted or None}."
    return record.parent.parent


def use(venv, packages, home):
    kept = {name: os.environ[name] for name in ("SYSTEMROOT", "TEMP") if name in os.environ}
    # No compiler or git is on the path, and the console knows only ASCII.
    environment = kept | {"PATH": str(venv / SCRIPTS), "PYTHONIOENCODING": "ascii"}

    def user(program, *arguments, cwd=home, status=0, **variables):
        env = environment | {"HOME": str(home), "USERPROFILE": str(home)} | variables
        command = *UNPRIVILEGED, venv / SCRIPTS / program, *arguments
        return run(*command, status=status, cwd=cwd, env=env)

    if os.name != "nt":  # where a folder's mode counts
        may_write = "import os, sys; sys.exit(os.access(sys.argv[1], os.W_OK))"
        user("python", "-c", may_write, packages / "ecuhil")
        # Without a home to write to, the message has a remedy, and that works.
        assert "ECUPROOF_CACHE" in user("ecuproof", "build", status=2, HOME=str(venv))
        user("ecuproof", "build", HOME=str(venv), ECUPROOF_CACHE=str(home / ".cache/ecuproof"))

    user("python", "-c", IMPORT_ALL)
    user("ecuproof", "build", "n1-van", "--out", "van")
    assert (home / "van" / "ecu.bin").stat().st_size > 10_000
    user("ecuproof", "test", "--", "-k", "r139/category-b or r152/car-to-car/stationary-20-laden")
    tests = json.loads((home / "results" / "results.json").read_bytes())["tests"]
    assert {test["id"][:4] for test in tests if test["verdict"] == "pass"} == {"r139", "r152"}
    user("ecuproof", "verify", "results")
    user("ecuproof", "init", "my-car")
    assert "2 passed" in user("pytest", "--ecu-target=emu", cwd=home / "my-car")

    assert "frama-c and cppcheck" in user("ecuproof", "check-c", status=2)
    if shutil.which("frama-c") and shutil.which("cppcheck"):
        project = shutil.copytree(SAMPLER, home / "sampler")
        command = "ecuproof", "check-c", "--board", "nucleo-f446re"
        assert "cppcheck has 0 findings" in user(*command, cwd=project, PATH=os.environ["PATH"])
    else:
        print("check-c has checked no C, since frama-c or cppcheck is not installed.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("route", choices=("wheel", "git"))
    parser.add_argument("--python", default=sys.executable, help="the Python to install into")
    given = parser.parse_args()
    os.environ.pop("PYTHONPATH", None)
    release = run(given.python, "--version").strip()
    with tempfile.TemporaryDirectory(prefix="ecuproof déjà vu ") as name:
        scratch = Path(name)
        venv, wanted = install(given.route, given.python, scratch)
        packages = check_contents(venv, wanted)
        set_writable(venv, False)
        (home := scratch / "home").mkdir()
        use(venv, packages, home)
    print(f"The {given.route} route works on {release}, with its {len(wanted)} files.")


if __name__ == "__main__":
    main()
