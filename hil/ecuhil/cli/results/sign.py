"""`ecuproof sign`."""

import warnings
from getpass import GetPassWarning, getpass
from pathlib import Path
from typing import Annotated

import typer

from ecugen.errors import InputError

app = typer.Typer()


@app.command()
def sign(
    folder: Annotated[Path, typer.Argument(help="A result folder.")],
    key: Annotated[
        Path, typer.Option(metavar="FILE", help="A private key from `ssh-keygen -t ed25519`.")
    ],
) -> None:
    """Sign a result folder's manifest, so that any later edit shows."""
    from ecuhil.results.evidence.out_folder import SIGNATURE, claimed
    from ecuhil.results.evidence.run_file import read_run
    from ecuhil.results.evidence.store import Store
    from ecuhil.results.verify import signing
    from ecuhil.results.verify.manifest import file_differences

    read_run(folder)
    if key.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{key}: it would be handed over with {folder}. Keep it elsewhere.")
    private = signing.load_key(key, lambda: _passphrase(key))
    with claimed(folder):
        if difference := next(file_differences(Store(folder)), None):
            raise InputError(f"{folder} is not as its run left it, and is not signed: {difference}")
        fingerprint = signing.sign(folder, private)
    print(f"Wrote {folder / SIGNATURE}, with the key {fingerprint}.")


def _passphrase(key: Path) -> str:
    try:
        with warnings.catch_warnings(action="ignore", category=GetPassWarning):
            return getpass(f"Passphrase of {key}: ")
    except EOFError:
        raise InputError(f"{key}: it has a passphrase. Sign at a terminal.") from None
