"""Our signatures against those of the real ssh-keygen, both ways."""

import subprocess

import pytest

from ecugen.errors import InputError
from ecuhil.results.verify.signing import SIGNATURE, BadSignature, load_key, sign, signer_of
from tests.support.system_tools import needs

pytestmark = needs("ssh-keygen")


def keygen(*arguments, **more):
    return subprocess.run(["ssh-keygen", *map(str, arguments)], capture_output=True, **more)


def new_key(path, *options):
    keygen("-t", "ed25519", "-N", "", "-f", path, *options, check=True)
    return path.with_suffix(".pub").read_text()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "manifest.sha256").write_text("0123  results.json\n")
    (tmp_path / "signers").write_text(f"lab@example.org {new_key(tmp_path / 'key')}")
    sign(tmp_path, load_key(tmp_path / "key", input))
    return tmp_path


def openssh_accepts(folder):
    words = ["-Y", "verify", "-f", "signers", "-I", "lab@example.org", "-n", "ecuproof", "-s"]
    manifest = (folder / "manifest.sha256").read_bytes()
    return keygen(*words, SIGNATURE, input=manifest, cwd=folder).returncode == 0


def we_accept(folder):
    try:
        return "signed by lab@example.org" in signer_of(folder, folder / "signers")
    except BadSignature:
        return False


def sign_with_openssh(folder, *options):
    (folder / SIGNATURE).unlink()
    keygen("-Y", "sign", "-f", "key", *options, "manifest.sha256", cwd=folder, check=True)


def test_ours_is_byte_for_byte_that_of_openssh(folder):
    ours = (folder / SIGNATURE).read_bytes()
    assert openssh_accepts(folder) and we_accept(folder)
    sign_with_openssh(folder, "-n", "ecuproof")
    assert (folder / SIGNATURE).read_bytes() == ours


@pytest.mark.parametrize(
    ("options", "good"), [("-n ecuproof -O hashalg=sha256", True), ("-n file", False)]
)
def test_we_judge_a_signature_of_openssh_as_it_does(folder, options, good):
    sign_with_openssh(folder, *options.split())
    assert we_accept(folder) == openssh_accepts(folder) == good


@pytest.mark.parametrize(
    ("options", "good"),
    [
        ('namespaces="git,ecu*"', True),
        ('namespaces="git"', False),
        ('namespaces="*,!ecuproof"', False),
        ('valid-after="20200101",valid-before="29990101Z"', True),
        ('valid-before="202001011200"', False),
        ('valid-after="29990101"', False),
        ("cert-authority", False),
    ],
)
def test_we_read_a_signers_options_as_openssh_does(folder, options, good):
    public = (folder / "key.pub").read_text()
    (folder / "signers").write_text(f"# The lab\n\nlab@example.org {options} {public}")
    assert we_accept(folder) == openssh_accepts(folder) == good


def test_a_changed_manifest_fails_even_with_no_signers(folder):
    (folder / "manifest.sha256").write_text("")
    assert not openssh_accepts(folder)
    with pytest.raises(BadSignature, match="changed since it was signed"):
        signer_of(folder, None)


def test_a_forger_can_neither_sign_anew_nor_take_the_signature_away(folder):
    new_key(folder / "other")
    sign(folder, load_key(folder / "other", input))
    assert not we_accept(folder) and "Anyone can sign" in signer_of(folder, None)
    (folder / SIGNATURE).unlink()
    assert not we_accept(folder) and signer_of(folder, None) is None


def test_no_damage_to_the_signature_is_accepted(folder):
    whole = (folder / SIGNATURE).read_bytes()
    for at in range(len(whole) - 36):  # the last sign of base64 has bits to spare
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            (folder / SIGNATURE).write_bytes(damaged)
            assert not we_accept(folder), at


def test_a_key_may_have_a_passphrase(tmp_path):
    new_key(tmp_path / "key", "-N", "open sesame", "-a", "1")
    assert load_key(tmp_path / "key", lambda: "open sesame")
    for wrong in ("", "sesame"):
        with pytest.raises(InputError, match="not its passphrase"):
            load_key(tmp_path / "key", lambda typed=wrong: typed)


def test_another_kind_of_file_is_refused_by_name(folder):
    new_key(folder / "ecdsa", "-t", "ecdsa")
    for name, said in (
        ("key.pub", "without .pub"),
        ("ecdsa", "no Ed25519"),
        ("signers", "no priv"),
    ):
        with pytest.raises(InputError, match=said):
            load_key(folder / name, input)
    with pytest.raises(InputError, match="line 1: this is no signer"):
        signer_of(folder, folder / "key.pub")
