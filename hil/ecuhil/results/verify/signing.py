"""Signs a folder's manifest with Ed25519, in the format of `ssh-keygen -Y sign`.

The format is that of PROTOCOL.sshsig in OpenSSH's source.
"""

import base64
import hashlib
import re
from collections.abc import Callable
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import load_ssh_private_key

from ecugen.errors import InputError
from ecugen.files.atomic_write import replace_files, writing
from ecugen.files.text import opened
from ecuhil.results.evidence.out_folder import MANIFEST, SIGNATURE
from ecuhil.results.verify.signers import principals_of

NAMESPACE = "ecuproof"
_MAGIC, _VERSION, _ED25519 = b"SSHSIG", (1).to_bytes(4), b"ssh-ed25519"
_ARMOUR = "-----BEGIN SSH SIGNATURE-----", "-----END SSH SIGNATURE-----"
_LARGEST_FILE = 2**16  # of a key or a signature
_NEW_KEY = "Make one with `ssh-keygen -t ed25519`."


class BadSignature(Exception):
    """The folder is not signed as it must be."""


def load_key(path: Path, ask_passphrase: Callable[[], str]) -> Ed25519PrivateKey:
    with opened(path) as file:
        data = file.read(_LARGEST_FILE)
    try:
        try:
            key = load_ssh_private_key(data, None)
        except TypeError:  # it is encrypted
            try:
                key = load_ssh_private_key(data, ask_passphrase().encode())
            except (TypeError, ValueError):
                raise InputError(f"{path}: that is not its passphrase. Try again.") from None
    except (ValueError, UnsupportedAlgorithm):
        remedy = "Name the file without .pub." if data.startswith(b"ssh-") else _NEW_KEY
        raise InputError(f"{path}: this is no private key in OpenSSH's format. {remedy}") from None
    if not isinstance(key, Ed25519PrivateKey):
        raise InputError(f"{path}: this is no Ed25519 key. {_NEW_KEY}")
    return key


def sign(folder: Path, key: Ed25519PrivateKey) -> str:
    """Returns the key's fingerprint."""
    public = _strings(_ED25519, key.public_key().public_bytes_raw())
    signature = _strings(_ED25519, key.sign(_signed_data(folder, "sha512")))
    blob = _MAGIC + _VERSION + _strings(public, NAMESPACE.encode(), b"", b"sha512", signature)
    lines = re.findall(".{1,70}", base64.b64encode(blob).decode())
    with writing(folder):
        replace_files({folder / SIGNATURE: "\n".join([_ARMOUR[0], *lines, _ARMOUR[1], ""])})
    return _fingerprint(public)


def signer_of(folder: Path, signers: Path | None) -> str | None:
    """Who signed the manifest, as a sentence. None if nobody did, and nobody had to."""
    if not (folder / SIGNATURE).exists():
        if signers:
            raise BadSignature(f"{SIGNATURE} is missing, so the folder is not signed.")
        return None
    public = _signing_key(folder)
    key = _fingerprint(public)
    if not signers:
        return (
            f"It is signed with the key {key}. Anyone can sign: check whose it is with --signers."
        )
    if not (names := principals_of(public, signers, NAMESPACE)):
        raise BadSignature(f"It is signed with the key {key}, which {signers} does not allow.")
    return f"It is signed by {', '.join(names)}, with the key {key}."


def _signing_key(folder: Path) -> bytes:
    """The public key in the signature, once that is seen to fit the manifest."""
    try:
        with opened(folder / SIGNATURE) as file:
            begin, *lines, end = re.split("\r?\n", file.read(_LARGEST_FILE).decode().strip())
        blob = base64.b64decode("".join(lines), validate=True)
        if (begin, end) != _ARMOUR or not blob.startswith(_MAGIC + _VERSION):
            raise ValueError
        public, namespace, _, hash_name, signature = _split(blob.removeprefix(_MAGIC + _VERSION))
        if not public.startswith(_strings(_ED25519)):
            raise BadSignature(f"{SIGNATURE} is not made with Ed25519. Check it with ssh-keygen.")
        if namespace != NAMESPACE.encode():
            raise BadSignature(f"{SIGNATURE} is not made for the namespace {NAMESPACE}.")
        (_, key), (kind, raw) = _split(public), _split(signature)
        if kind != _ED25519 or hash_name not in (b"sha256", b"sha512"):
            raise ValueError
        Ed25519PublicKey.from_public_bytes(key).verify(
            raw, _signed_data(folder, hash_name.decode())
        )
    except InvalidSignature:
        raise BadSignature(f"{MANIFEST} has been changed since it was signed.") from None
    except ValueError:
        raise BadSignature(f"{SIGNATURE} is damaged.") from None
    except InputError as error:
        raise BadSignature(str(error)) from None
    return public


def _signed_data(folder: Path, hash_name: str) -> bytes:
    with opened(folder / MANIFEST) as file:
        digest = hashlib.file_digest(file, hash_name).digest()
    return _MAGIC + _strings(NAMESPACE.encode(), b"", hash_name.encode(), digest)


def _fingerprint(public: bytes) -> str:
    return "SHA256:" + base64.b64encode(hashlib.sha256(public).digest()).decode().rstrip("=")


def _strings(*parts: bytes) -> bytes:
    """SSH's wire form: each part after its length."""
    return b"".join(len(part).to_bytes(4) + part for part in parts)


def _split(data: bytes) -> list[bytes]:
    parts = []
    while data:
        end = 4 + int.from_bytes(data[:4])
        if end > len(data):
            raise ValueError
        parts.append(data[4:end])
        data = data[end:]
    return parts
