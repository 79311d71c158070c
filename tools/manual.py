"""Writes the parts of the manual that the code knows. `make manual` runs it.

A page marks such a part with `<!-- generated: NAME -->` and `<!-- end -->`, each on its own line.
"""

import importlib
import inspect
import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ecugen.can.mapping.map_file import MapFile
from ecugen.ecu.vehicle import _VehicleFile
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.pack import Pack
from ecuhil.core.rules.registry import packs
from ecuhil.plant.vehicle.car import Car
from tools.public_api import PUBLIC

ROOT = Path(__file__).resolve().parents[1]
MARKED = re.compile(r"^(<!-- generated: (.+) -->\n)(?s:.*?)^(?=<!-- end -->$)", re.MULTILINE)
NAME = re.compile(r"[\w-]+(?:\(.*?\))?")


def wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, 104, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def bullets(items: Iterable[str]) -> str:
    return "\n".join(wrapped(f"- {item}", indent="  ") for item in items)


def types_in(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from types_in(argument)


def table_of(field: FieldInfo) -> type[BaseModel] | None:
    classes = (each for each in types_in(field.annotation) if not get_origin(each))
    return next((each for each in classes if isinstance(each, type(BaseModel))), None)


def key(name: str, field: FieldInfo) -> str:
    """Bold if it is required, with its default if it has one, and its choices in brackets."""
    name = field.alias or name
    if isinstance(field.default, int | float | str):
        name += f" = {json.dumps(field.default).removesuffix('.0')}"
    code = f"**`{name}`**" if field.is_required() else f"`{name}`"
    is_list = get_origin(field.annotation) is list
    kind = get_args(field.annotation)[0] if is_list else field.annotation
    literal = get_args(kind) if get_origin(kind) is Literal else ()
    choices = [json.dumps(choice) for choice in literal if choice != field.default]
    if not choices:
        return code
    lead = "a list of " if is_list else "or " if field.default in literal else ""
    return f"{code} ({lead}{', '.join(choices)})"


def keys(model: type[BaseModel]) -> str:
    fields = model.model_fields.items()
    return ", ".join(key(name, field) for name, field in fields if not table_of(field))


def tables(model: type[BaseModel], path: str) -> Iterator[str]:
    """The keys of a table, and of each table in it."""
    yield f"`[{path}]`: {keys(model)}" if path else f"A signal map: {keys(model)}"
    for name, field in model.model_fields.items():
        if inner := table_of(field):
            named = ".NAME" if get_origin(field.annotation) is dict else ""
            yield from tables(inner, f"{path}.{name}{named}".lstrip("."))


def file_keys() -> str:
    vehicle = [f"A vehicle file: {keys(_VehicleFile)}", f"`[declared]`: {keys(Declared)}"]
    return bullets([*vehicle, *tables(Car, "car"), *tables(MapFile, "")])


def shipped_packs() -> list[Pack]:
    return [pack for pack in packs().values() if pack.suite.resolve().is_relative_to(ROOT / "hil")]


def sheet_keys() -> str:
    sheets = (sheet for pack in shipped_packs() for sheet in pack.sheets.items())
    return bullets(f"`{name}`: {keys(procedure.declared)}" for name, procedure in sheets)


def regulation(pack: Pack) -> str:
    """With the clauses of its default edition."""
    default = pack.editions[0]
    editions = "; ".join(f'{each.name} (`edition = "{each.key}"`)' for each in pack.editions)
    beyond = "; ".join(f"{each.title} ({each.number})" for each in default.beyond_a_bench)
    return "\n\n".join(
        [
            wrapped(f"{default.subject}, to {editions}. These clauses are assessed:"),
            bullets(f"{each.number}: {each.title}" for each in default.clauses),
            wrapped(f"**Not assessed:** {beyond}."),
            wrapped(f"`[declared.{pack.table}]` takes {keys(pack.declaration)}."),
        ]
    )


def defects() -> str:
    # The catalogue is a part of the tests, which have no type annotations.
    catalogue = importlib.import_module("tests.hil.packs.defects.catalogue").DEFECTS
    items = []
    for name, planted in catalogue.items():
        own = [defect for defect in planted if defect.breaks_a_regulation]
        clauses = sorted({defect.clause.partition(" ")[2] for defect in own}, key=in_order)
        items.append(f"**{name}, {len(own)} defects,** under {'; '.join(clauses)}.")
    return bullets(items)


def in_order(clause: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(3), clause)


def signature(owner: object, name: str) -> str:
    member = getattr(owner, name, None)
    if not callable(member):
        return f"`{name}`"
    parameters = (p for p in inspect.signature(member).parameters.values() if p.name != "self")
    bare = [each.replace(annotation=each.empty, default=each.empty) for each in parameters]
    return f"`{name}{inspect.Signature(bare)}`"


def api() -> str:
    rows = (
        f"| {label} | {', '.join(signature(owner, name) for name in NAME.findall(names))} |"
        for label, owner, names in PUBLIC
    )
    return "\n".join(["| Of | Names |", "|---|---|", *rows])


def parts() -> dict[str, str]:
    written = {"keys": file_keys(), "sheets": sheet_keys(), "defects": defects(), "api": api()}
    return written | {pack.editions[0].regulation: regulation(pack) for pack in shipped_packs()}


def pages(docs: Path) -> dict[Path, str]:
    """Each page that has a generated part, as it should be."""
    written = parts()
    texts = {page: page.read_text(encoding="utf-8") for page in sorted(docs.rglob("*.md"))}
    marked = {found[2] for text in texts.values() for found in MARKED.finditer(text)}
    if unmatched := marked ^ set(written):
        raise SystemExit(f"Give each of these a part and a marker: {', '.join(sorted(unmatched))}.")
    return {
        page: MARKED.sub(lambda found: f"{found[1]}{written[found[2]]}\n", text)
        for page, text in texts.items()
        if MARKED.search(text)
    }


if __name__ == "__main__":
    for page, text in pages(ROOT / "docs").items():
        page.write_text(text, encoding="utf-8", newline="\n")
