"""Fills in the templates of C files. They hold skeletons, never control logic."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import jinja2

from ecugen.compiler.ctext import comment


def render(package: str, file_name: str, context: Mapping[str, Any]) -> str:
    return _environment(package).get_template(f"{file_name}.j2").render(context)


@cache
def _environment(package: str) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["comment"] = comment
    return environment
