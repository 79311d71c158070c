"""What a test is called in the results, and which clauses it stands for."""

import re
from typing import TYPE_CHECKING

from ecuhil.core.entry_points import PACKS, installed

if TYPE_CHECKING:
    import pytest

CLAUSE_MARK = "ecu_clause"
EXTRA = "extra"  # in place of a regulation, for a test that none asks for


def clause(*clauses: str, id: str | None = None) -> "pytest.MarkDecorator":
    """Ties a test to clauses such as "R139 9.3". It then passes only on what the bench judges."""
    import pytest

    if not clauses or not all(isinstance(text, str) and text.strip() for text in clauses):
        raise TypeError('@clause needs one clause or more, as in @clause("R139 9.3").')
    mark: pytest.MarkDecorator = getattr(pytest.mark, CLAUSE_MARK)
    return mark.with_args(*clauses, id=None if id is None else whole_id(id))


def is_range_test(id: str) -> bool:
    return "/range/" in id


def whole_id(id: str) -> str:
    """One that starts with no pack is an extra."""
    homes = "|".join(map(re.escape, [EXTRA, *installed(PACKS)]))
    return id if re.match(rf"(r\d+|{homes})/.", id) else f"{EXTRA}/{id}"


def clauses_of(item: "pytest.Item") -> list[str]:
    marks = item.iter_markers(CLAUSE_MARK)
    return list(dict.fromkeys(text for mark in marks for text in mark.args))


def id_of(item: "pytest.Item") -> str:
    given = (mark.kwargs.get("id") for mark in item.iter_markers(CLAUSE_MARK))
    stem = next(filter(None, given), f"{EXTRA}/{getattr(item, 'originalname', item.name)}")
    parameters = getattr(item, "callspec", None)
    return f"{stem}/{parameters.id}" if parameters else stem
