"""In a signed folder, even an edit that leaves a sound folder fails."""

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from ecuhil.core.results import Results
from ecuhil.results.evidence.folder import ResultFolder, keep_results
from ecuhil.results.evidence.out_folder import SIGNATURE
from ecuhil.results.verify.signing import sign, signer_of
from tests.support.forging import forge_run


@pytest.fixture
def signers(sound, tmp_path):
    key = Ed25519PrivateKey.generate()
    sign(sound, key)
    public = key.public_key().public_bytes(Encoding.OpenSSH, PublicFormat.OpenSSH)
    (tmp_path / "signers").write_bytes(b"lab@example.org " + public)
    return tmp_path / "signers"


def test_it_says_who_signed(ecuproof, sound, signers):
    status, said = ecuproof("verify", sound, "--signers", signers)
    assert status == 0 and "It is signed by lab@example.org" in said


@pytest.mark.parametrize("asked", [True, False])
def test_a_dropped_test_fails_whether_or_not_signers_are_named(ecuproof, sound, signers, asked):
    forge_run(sound, lambda run: run["tests"].pop())
    status, said = ecuproof("verify", sound, *["--signers", signers] * asked)
    assert status == 1 and "changed since it was signed" in said
    (sound / SIGNATURE).unlink()
    status, said = ecuproof("verify", sound, *["--signers", signers] * asked)
    assert status == asked and said.startswith("Signature: not" if asked else "Files: intact")


def test_the_signature_moves_aside_with_its_results(sound, signers):
    keep_results(Results("replay", {}, []), sound)
    assert not (sound / SIGNATURE).exists() and signer_of(sound / "earlier/1", signers)


@pytest.mark.parametrize("step", [ResultFolder.save, ResultFolder.finish])
def test_a_resumed_run_leaves_no_old_signature(sound, signers, step):
    folder = ResultFolder(sound)
    folder.resume({}, [])
    step(folder, Results("test", {}, []))
    assert not (sound / SIGNATURE).exists()
