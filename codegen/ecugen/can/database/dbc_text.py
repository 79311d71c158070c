"""Cuts a DBC's text into one small text a message, correcting unambiguous syntax errors.

cantools refuses a whole file for one flaw. Given one message at a time, it loses only that.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

MOST_SIGNALS = 2000  # in one message
_MOST_PAGES = 1024  # multiplexer values for one signal

# A string may span lines only if it closes its statement, so a lost quote swallows nothing.
_SCAN = re.compile(
    r'(?<!\\)(?:"(?:\\"|[^"])*"(?=[ \t]*(?:;|$))|"(?:\\"|[^"\n])*")|(?P<remark>//.*)'
    # Stray characters before BO_ must not hide it, or its signals would join the message above.
    r'|(?:^|(?<=;))[^\S\n]*(?:[^\s";/A-Z]{1,3}(?=BO_\s))?'
    r"(?P<keyword>[A-Z][A-Z_]*_|VERSION|FILTER)\b",
    re.MULTILINE,
)
_WITHOUT_SEMICOLON = {"VERSION", "NS_", "BS_", "BU_", "BO_", "SG_"}
_MESSAGE = re.compile(r"BO_\s+([0-9]{1,10})\s+([^\s:]+)\s*:\s*([0-9]{1,4})(?!\S).*")
_SIGNAL = re.compile(r'SG_\s+([^\s:]+)(?:\s+(\w+))?\s*:([^"]*"[^"]*").*')
_NOTE = re.compile(
    r'(?P<head>VAL_|SIG_VALTYPE_|SG_MUL_VAL_|BA_\s+"SystemSignalLongSymbol"\s+SG_)'
    r"\s+(?P<id>[0-9]{1,10})\s+(?P<signal>[^\s:]+)(?P<rest>.*)",
    re.DOTALL,
)
_MESSAGE_NOTE = re.compile(
    r'(?P<head>BA_\s+"(?:GenMsgCycleTime|SystemMessageLongSymbol)"\s+BO_)'
    r"\s+(?P<id>[0-9]{1,10})(?P<rest>\s.*)",
    re.DOTALL,
)
_NUMBER = r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_STRING_OR_NUMBER = re.compile(rf'"(?:\\"|[^"])*"|(?<![\w.])(?P<number>{_NUMBER})(?![\w.])')
_DEFAULT_CYCLE = re.compile(rf'BA_DEF_DEF_\s+"GenMsgCycleTime"\s+"?({_NUMBER})')
_PLAIN_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


@dataclass(frozen=True)
class Statement:
    """`text` is for cantools, with 0 for the message's ID. It is empty if beyond mending."""

    line: int
    keyword: str
    signal: str
    text: str


@dataclass
class MessageText:
    line: int
    written_id: int
    name: str
    length: int
    signals: list[Statement] = field(default_factory=list)
    notes: list[Statement] = field(default_factory=list)  # value tables, attributes and the like


@dataclass
class DbcText:
    messages: list[MessageText] = field(default_factory=list)
    default_cycle: str = "0"
    warnings: list[tuple[int, str]] = field(default_factory=list)  # each with its line


def plain_name(name: str) -> str:
    """The name, or a stand-in if cantools would refuse it."""
    return name if _PLAIN_NAME.fullmatch(name) else "_" + name.encode().hex()


def _plain_numbers(text: str) -> str:
    """cantools needs a digit before a point, and no point or exponent in a whole number."""

    def plain(found: re.Match[str]) -> str:
        written = found["number"]
        if not written or written.lstrip("+-").isdecimal() or math.isinf(value := float(written)):
            return found[0]
        return repr(value).removesuffix(".0")

    return _STRING_OR_NUMBER.sub(plain, text)


def split_dbc(text: str) -> DbcText:
    dbc = DbcText()
    message = None
    others = []
    for line, keyword, statement in _statements(text):
        if keyword == "BO_":
            message = _read_message(dbc, line, statement)
        elif keyword == "SG_":
            _read_signal(dbc, message, line, statement)
        elif keyword not in _WITHOUT_SEMICOLON and statement != keyword:  # NS_ lists bare keywords
            if ";" not in statement.rpartition('"')[2]:
                dbc.warnings.append((line, f"{keyword} lacks its closing semicolon"))
                statement += ";"
            others.append((line, keyword, statement[: statement.rindex(";") + 1]))
    by_id = {message.written_id: message for message in dbc.messages}
    for line, keyword, statement in others:
        if default := _DEFAULT_CYCLE.match(statement):
            dbc.default_cycle = _plain_numbers(default[1])
        elif note := _NOTE.match(statement) or _MESSAGE_NOTE.match(statement):
            _attach_note(dbc, by_id, line, keyword, note)
    return dbc


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    """The line, keyword and text of each."""
    text = _SCAN.sub(lambda found: "" if found["remark"] else found[0], text)
    starts = [found for found in _SCAN.finditer(text) if found["keyword"]]
    ends = [found.start() for found in starts[1:]] + [len(text)]
    line, counted = 1, 0
    for found, end in zip(starts, ends, strict=False):
        line += text.count("\n", counted, found.start())
        counted = found.start()
        yield line, found["keyword"], text[found.start() : end].strip()


def _read_message(dbc: DbcText, line: int, statement: str) -> MessageText | None:
    found = _MESSAGE.match(statement)
    if not found:
        dbc.warnings.append((line, f"cannot read the message {_quote(statement)}; it is left out"))
        return None
    _check_name_and_end(dbc, line, found[2], statement[found.end() :])
    message = MessageText(line, int(found[1]), found[2], int(found[3]))
    # Vector's editor parks signals that belong to no message under this name.
    if message.name != "VECTOR__INDEPENDENT_SIG_MSG":
        dbc.messages.append(message)
    return message


def _read_signal(dbc: DbcText, message: MessageText | None, line: int, statement: str) -> None:
    if message is None:
        dbc.warnings.append((line, f"{_quote(statement)} belongs to no message; it is left out"))
    elif found := _SIGNAL.match(statement):
        _check_name_and_end(dbc, line, found[1], statement[found.end() :])
        layout = _plain_numbers(found[3])
        text = f"SG_ {plain_name(found[1])} {found[2] or ''} :{layout} Vector__XXX"
        message.signals.append(Statement(line, "SG_", found[1], text))
    else:
        name = re.split(r"[\s:]+", statement + " ")[1]
        message.signals.append(Statement(line, "SG_", name, ""))


def _check_name_and_end(dbc: DbcText, line: int, name: str, rest: str) -> None:
    if plain_name(name) != name:
        flaw = "starts with a digit" if name[0].isdigit() else "has a character that no name may"
        dbc.warnings.append((line, f"the name {name} {flaw}"))
    if rest.strip():
        dbc.warnings.append((line, f"stray text after {name} is ignored: {_quote(rest)}"))


def _attach_note(
    dbc: DbcText, by_id: dict[int, MessageText], line: int, keyword: str, note: re.Match[str]
) -> None:
    message = by_id.get(int(note["id"]))
    signal, rest = note.groupdict().get("signal", ""), note["rest"]
    what = "a value table (VAL_)" if keyword == "VAL_" else keyword
    if message is None:
        dbc.warnings.append((line, f"{what} names message {note['id']}, which does not exist"))
        return
    if len(message.signals) > MOST_SIGNALS:
        return
    if signal and all(signal != known.signal for known in message.signals):
        where = f"message {note['id']} ({message.name})"
        dbc.warnings.append((line, f"{what} names {where}, which has no signal {signal}"))
        return
    if keyword == "SG_MUL_VAL_":
        rest = re.sub(r"\S+", lambda multiplexer: plain_name(multiplexer[0]), rest, count=1)
    text = f"{note['head']} 0 {signal and plain_name(signal)}{_plain_numbers(rest)}"
    # cantools spells out every value of a multiplexer range, however many.
    endless = keyword == "SG_MUL_VAL_" and _count_pages(rest) > _MOST_PAGES
    message.notes.append(Statement(line, keyword, signal, "" if endless else text))


def _count_pages(ranges: str) -> float:
    pairs = re.findall(r"(?<![0-9])([0-9]++)\s*+-\s*+([0-9]++)", ranges)
    counts = (min(float(last), 1e99) - min(float(first), 1e98) + 1 for first, last in pairs)
    return sum(map(abs, counts))


def _quote(text: str) -> str:
    return repr(text.strip().partition("\n")[0][:60])
