"""The git commit of the project that a run tests.

The repository may be a stranger's, and its configuration can name programs for git to start: a
file monitor, hooks, filters, and a transport to fetch with. Each of those is switched off.
"""

import os
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

_PATIENCE_S = 20


def source_revision(project: Path, inputs: Sequence[Path] = ()) -> str | None:
    """Its hash, with `-dirty` if a tracked file has changed or one of the `inputs` is untracked."""
    try:
        top, commit = _git(project, {}, "rev-parse", "--show-toplevel", "HEAD").splitlines()
        keys = _git(project, {}, "config", "--list", "--name-only", "-z").split("\0")
        filters = {key: "" for key in keys if key.startswith("filter.")}
        # To look into a submodule, git would start again there, with that one's filters.
        status = "status", "--porcelain", "--untracked-files=no", "--ignore-submodules=dirty"
        changed = _git(project, filters, *status, "--no-renames")
        if inside := [str(path) for path in inputs if path.is_relative_to(top)]:
            changed += _git(Path(top), filters, "ls-files", "--others", "--", *inside)
    except (OSError, ValueError, subprocess.SubprocessError):  # no git, no repository, no commit
        return None
    return f"{commit}-dirty" if changed else commit


def _git(folder: Path, overrides: Mapping[str, str], *arguments: str) -> str:
    settings = {"core.fsmonitor": "", "core.hooksPath": os.devnull, **overrides}
    environment = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
    environment |= {
        "GIT_ALLOW_PROTOCOL": "",
        "GIT_OPTIONAL_LOCKS": "0",
        "GIT_LITERAL_PATHSPECS": "1",
    }
    # Not `-c KEY=VALUE`, which misreads a filter that has "=" in its name. Git has had this
    # option since 2.31, and an older one refuses it.
    options = [f"--config-env={key}=ECUPROOF_GIT_{n}" for n, key in enumerate(settings)]
    environment |= {f"ECUPROOF_GIT_{n}": value for n, value in enumerate(settings.values())}
    output = subprocess.run(
        ["git", "-C", str(folder), *options, *arguments],
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=_PATIENCE_S,
        check=True,
    )
    return os.fsdecode(output.stdout)
