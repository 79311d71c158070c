"""Files that are named by their content, so that a changed byte shows even without the manifest."""

import gzip
import hashlib
import re
import shutil
from contextlib import suppress
from pathlib import Path

from ecugen.files.atomic_write import draft_in, writing

EVIDENCE = "evidence"
KINDS = ("tests", "traces", "can")
_DIGITS = 20
_LONGEST_STEM = 60
_LARGEST_COPY = 100 * 2**20
# Any other ending may be one by which Python, pytest or a plugin finds code to run.
_DATA = re.compile(r"\.(toml|dbc|log|asc|blf|trc|mf4|mdf|csv|vbo|xlsx|json|gz)", re.IGNORECASE)


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_intact(path: Path) -> bool:
    return path.name.partition(".")[0].endswith(f"-{digest(path)[:_DIGITS]}")


class Store:
    """Several processes may add to one folder. Names count from it, with forward slashes."""

    def __init__(self, out: Path) -> None:
        self.out = out
        self._logs: dict[str, str] = {}

    def add(self, kind: str, stem: str, suffix: str, data: bytes) -> str:
        name = _name(kind, stem, hashlib.sha256(data).hexdigest(), suffix)
        with suppress(OSError):  # tests share traces, and a file system is slow to replace a file
            if (self.out / name).read_bytes() == data:
                return name
        with writing(self.out), draft_in(self.out / EVIDENCE / kind) as draft:
            draft.write_bytes(data)
            draft.replace(self.out / name)
        return name

    def add_can_log(self, source: str) -> str:
        """Tests share the log of a prerequisite, and it is packed once."""
        if source not in self._logs:
            with writing(self.out), draft_in(self.out / EVIDENCE / "can") as draft:
                with (
                    Path(source).open("rb") as plain,
                    draft.open("wb") as file,
                    gzip.GzipFile("", "wb", 1, file, mtime=0) as packed,
                ):
                    shutil.copyfileobj(plain, packed)
                self._logs[source] = _name("can", Path(source).stem, digest(draft), ".log.gz")
                draft.replace(self.out / self._logs[source])
        return self._logs[source]

    def add_input(self, source: Path) -> tuple[str, str | None]:
        """Its SHA-256, and the name of its copy unless it is as large as only a log can be."""
        with writing(self.out):
            if source.stat().st_size > _LARGEST_COPY:
                return digest(source), None
            with draft_in(self.out / EVIDENCE / "inputs") as draft:
                shutil.copyfile(source, draft)
                sha256 = digest(draft)
                name = f"{EVIDENCE}/inputs/{sha256[:_DIGITS]}-{_listable(source.name)}"
                name += "" if _DATA.fullmatch(source.suffix) else ".copy"
                draft.replace(self.out / name)
        return sha256, name

    def read(self, name: str) -> bytes:
        """Raises ValueError for a name that leads elsewhere."""
        if not re.fullmatch(rf"{EVIDENCE}/({'|'.join(KINDS)})/\w[\w.-]*", name):
            raise ValueError(f"{name!r} is no file of the evidence")
        return (self.out / name).read_bytes()

    def files(self, kind: str) -> list[Path]:
        return sorted((self.out / EVIDENCE / kind).glob("[!.]*"))


def _listable(name: str) -> str:
    return "".join(sign if sign.isprintable() and sign != "\\" else "_" for sign in name)


def _name(kind: str, stem: str, digest: str, suffix: str) -> str:
    plain = "-".join(re.findall("[a-z0-9]+", stem.lower()))[:_LONGEST_STEM] or kind
    return f"{EVIDENCE}/{kind}/{plain}-{digest[:_DIGITS]}{suffix}"
