import re

from tests.codegen.checks.subjects import subject
from tests.support.shared_files import ROOT

_DEFINITION = re.compile(r"^static inline \w+ (\w+)\((.*?)^}", re.MULTILINE | re.DOTALL)


def test_the_checked_ecus_call_all_of_the_arithmetic():
    headers = (ROOT / "codegen" / "ecugen" / "compiler").rglob("fixed*.h")
    bodies = dict(each for h in headers for each in _DEFINITION.findall(h.read_text("utf-8")))
    files = (each for name in ("sampler", "m1-sedan") for each in subject(name).files.items())
    waiting, called = [text for name, text in files if name.endswith(".c")], set()
    for text in waiting:
        new = {*re.findall(r"(fx_\w+)\(", text)} - called
        called |= new
        waiting += [bodies[name] for name in new & bodies.keys()]
    assert len(bodies) > 30
    assert bodies.keys() - called == set()
