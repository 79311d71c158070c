"""Reads the calls of a folder of format 1, which named Python modules. None of them is imported."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from ecuhil.core.rules.arguments import ARRAY, TRACE
from ecuhil.core.rules.registry import packs
from ecuhil.results.evidence.calls import StoredCall, installed_judges


class _Then(NamedTuple):
    """How some tests differed from today's."""

    predates: str = ""  # the judge of each planned check that they did not make
    renamed: tuple[str, str] | None = None  # a judge that they called, and today's in its place
    implied: tuple[str, float] | None = None  # a limit that was the judge's own, and is now given
    # They said "not applicable" of a fault that the bench could not put in.
    hid_not_assessed: bool = False
    ran_regardless: bool = False  # of whether the ECU read the input that they broke


# A judge's id is the start given here for its module, and then its name, with hyphens.
_MODULES = {
    "regulations.lamps": "lamp",
    **{f"regulations.{pack}": pack for pack in ("r139", "r140", "r141", "r152")},
    **{f"evaluate.{pack}": f"{pack}/sheet" for pack in ("r139", "r140", "r152")},
    "replay.judge": "replay",
}
_RENAMED = {"r140/answered": "r140/lamp-answered", "replay/judge-replay": "replay/events"}
_ECHO = "ecuhil.judgement:Judgement"
_FAULTS = "checksum counter short invalid frozen flipped offset"
# By patterns of test ids. Every row that matches holds.
_TESTS = {
    "r139/lamp/[fu]* r139/after-repair": _Then("lamp/goes-off"),
    "r139/lamp/wheel/* r139/malfunction/*": _Then("lamp/goes-off"),
    "r139/lamp/wheel/* r139/malfunction/one-*": _Then("lamp/off r139/starts"),
    "r139/malfunction/[pw]*": _Then("lamp/off"),
    "extra/bas/full-braking": _Then("r139/full-braking"),
    "extra/bas/force-ratio": _Then("r139/force-ratio"),
    "r140/sine-with-dwell/*": _Then(renamed=("r140/performance", "r140/sine-with-dwell")),
    "r140/malfunction* r140/lamp/wheel/* r140/after-repair extra/esc/sensor-fails-*": _Then(
        "r140/time-to-speed r140/time-to-speed"
    ),
    "extra/esc/offset-on-a-straight/*": _Then("r140/time-to-speed"),
    "r140/malfunction/* r140/off-switch/lamp": _Then("lamp/steady"),
    "extra/esc/understeer/*": _Then(implied=("least", 1.05)),
    "r152/malfunction/*": _Then(ran_regardless=True),
    "extra/esc/slippery-swerve/*": _Then("r140/side-slip"),
    "r141/[dmps]* r141/lamp/shared extra/tpms/[!n]*": _Then("r141/control"),
    "r141/lamp/shared": _Then("r141/malfunction"),
    "r141/lamp/reset": _Then("r141/acknowledgement"),
    "extra/tpms/floor/*": _Then("lamp/bulb-check"),
    " ".join(f"*-{kind}" for kind in _FAULTS.split()): _Then(hid_not_assessed=True),
    "r139/lamp/wheel/* extra/aebs/yaw-offset/* extra/tpms/lost-* r141/lamp/reset": _Then(
        hid_not_assessed=True
    ),
}


def _rows(test_id: str) -> list[_Then]:
    return [
        then
        for patterns, then in _TESTS.items()
        if any(fnmatchcase(test_id, each) for each in patterns.split())
    ]


def predated(test_id: str) -> list[str]:
    return [judge for then in _rows(test_id) for judge in then.predates.split()]


def hid_not_assessed(test_id: str) -> bool:
    return any(then.hid_not_assessed for then in _rows(test_id))


def ran_regardless(test_id: str) -> bool:
    return any(then.ran_regardless for then in _rows(test_id))


def is_echo(call: StoredCall) -> bool:
    """Whether it is of `Judgement` itself, which handed back what the test had worked out."""
    return call.judge is None and call.revision == 0


def judge_id(python_name: str, test_id: str) -> str | None:
    module, _, function = python_name.removeprefix("ecuhil.").partition(":")
    if not (start := _MODULES.get(".".join(module.split(".")[:2]))):
        return None
    id = f"{start}/{function.strip('_').replace('_', '-')}"
    return (_RENAMED | dict(t.renamed for t in _rows(test_id) if t.renamed)).get(id, id)


def call_reader(test_id: str, declared: dict[str, Any]) -> Callable[..., StoredCall]:
    judges = installed_judges()

    def read(
        judge: Any, args: Any, kwargs: Any, repeatable: bool, counts: bool, found: Any
    ) -> StoredCall:
        values, named = _plain(args), _plain(kwargs)
        id = None
        if repeatable and judge["judge"] != _ECHO:
            id = judge_id(judge["judge"], test_id) or judge["judge"]
        call = StoredCall(
            id, 0 if repeatable else None, None, {"args": values, "kwargs": named}, counts, found
        )
        if id not in judges:
            return call
        parameters = list(inspect.signature(judges[id]).parameters)
        if parameters[0] == "edition":
            # Each pack had one edition, which is still its first.
            pack = packs()[id.partition("/")[0]]
            call = replace(call, edition={"pack": pack.name, "key": pack.editions[0].key})
            del parameters[0]
        arguments = dict(zip(parameters, values, strict=False)) | named
        implied = dict(then.implied for then in _rows(test_id) if then.implied)
        arguments |= {name: value for name, value in implied.items() if name in parameters}
        if id == "r140/sine-with-dwell":  # it takes the declaration, where it took the limits
            arguments["declared"] = declared
        return replace(call, arguments=arguments)

    return read


def _plain(written: Any) -> Any:
    """Without the names of classes."""
    match written:
        case list(items) | {"tuple": items} | {"set": items} | {"frozenset": items}:
            return [_plain(item) for item in items]
        case {"trace": name}:
            return {TRACE: name}
        case {"array": items}:
            return {ARRAY: items}
        case {"dict": pairs}:
            return {str(key): item for key, item in _plain(pairs)}
        case {"remark": [clause, text]}:
            return f"{clause}: {text}"
        case {"model": _, "fields": fields}:
            return fields
        case {"class": _, "fields": fields}:
            return {name: _plain(item) for name, item in fields.items()}
        case dict():
            return None
    return written


def counted_from_its_bulb_check(arguments: dict[str, Any]) -> dict[str, Any]:
    """A lamp's times counted from ignition on, and so had the declared bulb check in them."""
    if "watch" not in arguments:
        return arguments
    allowed = arguments["watch"].bulb_check
    return arguments | {
        name: max(arguments[name] - allowed, 0.0)
        for name in ("within", "after")
        if name in arguments
    }
