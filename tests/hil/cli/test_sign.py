"""`ecuproof sign`, as a lab and an assessor use it."""

import shutil
import subprocess
from pathlib import Path

import pytest

from ecuhil.runner.run import run
from tests.support.system_tools import needs

pytestmark = needs("ssh-keygen")


def bulb_check(bench):
    bench.ignition_on()
    bench.expect("bas_lamp").bulb_check()


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    run("m1-sedan", bulb_check, out=(out := tmp_path_factory.mktemp("results")))
    return out


@pytest.fixture(autouse=True)
def in_the_lab(results, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(results, "out")
    subprocess.run(["ssh-keygen", "-qt", "ed25519", "-N", "", "-f", "lab-secret"], check=True)
    Path("signers").write_text(f"lab {Path('lab-secret.pub').read_text()}")


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_an_assessor_needs_only_openssh_and_gets_nothing_but_the_signature(ecuproof, results):
    assert ecuproof("sign", "out", "--key", "lab-secret")[0] == 0
    check = "ssh-keygen -Y verify -f ../signers -I lab -n ecuproof -s manifest.sha256.sig"
    subprocess.run(f"{check} < manifest.sha256", shell=True, cwd="out", check=True)
    subprocess.run(["sha256sum", "-c", "manifest.sha256"], cwd="out", check=True)
    status, said = ecuproof("verify", "out", "--signers", "signers")
    assert status == 0 and "signed by lab" in said
    now = contents(Path("out"))
    assert now.pop(Path("manifest.sha256.sig")) and now == contents(results)


def test_a_file_that_is_added_later_is_not_taken_for_signed(ecuproof):
    ecuproof("sign", "out", "--key", "lab-secret")
    Path("out/final-report.html").write_text("PASS")
    assert "does not cover 'final-report.html'" in ecuproof("verify", "out")[1]
    Path("out/evidence/more.json").write_text("{}")
    assert ecuproof("verify", "out")[0] == 1


def test_a_file_that_the_signer_adds_to_the_manifest_is_held_to_it(ecuproof):
    Path("out/letter.txt").write_text("Accepted, with reservations.")
    subprocess.run("sha256sum letter.txt >> manifest.sha256", shell=True, cwd="out", check=True)
    ecuproof("sign", "out", "--key", "lab-secret")
    assert ecuproof("verify", "out")[0] == 0
    Path("out/letter.txt").write_text("Accepted.")
    status, said = ecuproof("verify", "out")
    assert status == 1 and "letter.txt has been changed" in said


@pytest.mark.parametrize(
    ("spoil", "key", "said"),
    [
        (lambda: Path("out/junit.xml").write_text(""), "lab-secret", "junit.xml has been changed"),
        (lambda: Path("out/manifest.sha256").unlink(), "lab-secret", "--resume"),
        (lambda: shutil.copy("lab-secret", "out"), "out/lab-secret", "Keep it elsewhere"),
        (lambda: shutil.rmtree("out"), "lab-secret", "Name a result folder"),
    ],
)
def test_what_should_not_be_signed_is_refused(ecuproof, spoil, key, said):
    spoil()
    status, printed = ecuproof("sign", "out", "--key", key)
    assert status == 2 and said in printed and not Path("out/manifest.sha256.sig").exists()
