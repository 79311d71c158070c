"""Tries one mutant against tests, in a child of a pytest session that has everything loaded."""

import json
import linecache
import os
import re
import resource
import sys
import time
import traceback
from collections import Counter, defaultdict
from functools import cache
from pathlib import Path

from _pytest.runner import runtestprotocol

from ecugen.errors import InputError
from ecuhil.core.clause import id_of
from ecuhil.core.rules.registry import packs
from ecuhil.runner.plugin.state import CONTEXT

from .ecus import TAPED, function_of
from .gcc import digest
from .mutants import VEHICLES, Mutant, sound_source

TESTS = Path(__file__).parents[2] / "tests" / "codegen"
SHIPPED, OWN = "shipped", "own"
_REGULATIONS = {"bas": "r139", "esc": "r140", "tpms": "r141", "aebs": "r152"}
# Whose suites judge the modules that the functions share.
_USERS = {"lamps": TAPED, "timer": TAPED, "monitors": ("bas", "aebs"), "arbiter": ("bas", "aebs")}
_MORE_OWN = {"monitors": ["can/test_monitors.py"]}
_LONGEST_CPU_S = 600
# Between them these load the plant and the libraries, which each child would do otherwise.
_WARMING = ("r139/malfunction/pedal-silent", "r140/understeer", "r141/lamp/shared")


class Trials:
    """A shipped test is named by its vehicle and id, one of our own by its id and its source."""

    def __init__(self, session, ecus, wanted):
        self._session, self._ecus, self._wanted = session, ecus, wanted
        suites = [pack.suite for pack in packs().values()]
        self._shipped = {id_of(item): item for item in self._collect(suites)}
        self._kills, self._tests = defaultdict(Counter), {}
        # Of each test on the sound ECU: its verdict, its cost, and the tapes that stand for it.
        self._controls_path = path = ecus.kept / "controls.json"
        self._controls = json.loads(path.read_bytes()) if path.exists() else {}
        for name in _WARMING:
            self._run_shipped(f"{VEHICLES[0]} {name}")

    def tests(self, module, line):
        """Those that judge the module. Each has first passed on the sound code."""
        function = function_of(module)
        functions = _USERS.get(function, [function]) if line == SHIPPED else [function]
        return [test for each in functions for test in self._controlled(each, line)]

    def learn(self, mutant, killer):
        self._kills[mutant.module][killer] += 1
        self._kills[mutant.module, mutant.scope][killer] += 3

    def judge(self, mutant, line, tests):
        """What became of its build, which tests passed or were invalid, and which one failed."""
        kills = self._kills[mutant.module] + self._kills[mutant.module, mutant.scope]

        def cost_of_a_kill(test):
            return (self._controls[test]["cost_s"] + 0.02) / (kills[test] + 0.3)

        order = sorted(tests, key=cost_of_a_kill)
        began = _childrens_cpu_s()
        found = self._in_child(mutant, lambda: self._judge(mutant, line, order))
        return found | {"cpu_s": round(_childrens_cpu_s() - began, 2)}

    def _judge(self, mutant, line, tests):
        try:
            self._ecus.mutate(mutant)
            if self._ecus.is_same():
                return {"build": "same"}
            if line == SHIPPED:  # the map may refuse what the compiler took
                self._fits(VEHICLES[0])
        except (InputError, ZeroDivisionError) as error:  # the latter in a constant
            return {"build": "refused", "why": str(error)}
        found = {"build": "built", "passed": [], "invalid": []}
        own = self._own_items(function_of(mutant.module)) if line == OWN else {}
        for test in tests:
            if line == OWN:  # a test's name may hold a constant that has been mutated
                verdict = self._run_own(own[test]) if test in own else "pass"
            else:
                verdict = self._run_shipped(test)[0] if self._may_differ(mutant, test) else "pass"
            if verdict == "fail":
                return found | {"killer": test}
            found["invalid" if verdict == "invalid" else "passed"].append(test)
        return found

    def _may_differ(self, mutant, test):
        """An ECU that answers a test's recorded inputs as the sound one did passes as that did."""
        vehicle = test.split()[0]
        if function_of(mutant.module) in ("monitors", "arbiter") or not self._fits(vehicle):
            return True
        return any(self._differs(vehicle, *tape) for tape in self._controls[test]["tapes"])

    @cache  # noqa: B019, since it is called only in a child, which soon ends
    def _fits(self, vehicle):
        return self._ecus.fits_the_tapes(vehicle)

    @cache  # noqa: B019
    def _differs(self, vehicle, function, name):
        return self._ecus.differs(vehicle, function, self._ecus.kept / name)

    def _controlled(self, function, line):
        if (function, line) not in self._tests:
            sound = Mutant("the sound code", function, "", sound_source(function))
            controls = self._in_child(sound, lambda: self._control(sound, line))
            self._controls |= controls
            self._controls_path.write_text(json.dumps(self._controls), encoding="ascii")
            self._tests[function, line] = [t for t in controls if controls[t]["verdict"] == "pass"]
        return self._tests[function, line]

    def _control(self, sound, line):
        self._ecus.mutate(sound)
        assert self._ecus.is_same()
        function, controls, first_tapes = sound.module, {}, {}
        own = self._own_items(function) if line == OWN else {}
        for test in own if line == OWN else self._shipped_tests(function):
            if re.search(self._wanted, test):
                began = time.process_time()
                if test in self._controls:
                    found = self._controls[test]
                elif line == OWN:
                    found = {"verdict": self._run_own(own[test])}
                else:
                    found = self._tape(test, function, first_tapes)
                assert found["verdict"] in ("pass", "skip"), f"{test} fails on the sound code"
                controls[test] = {"cost_s": time.process_time() - began} | found
        return controls

    def _tape(self, test, function, first_tapes):
        """A prerequisite is on the tape of the first test that needed it."""
        vehicle, tape = test.split()[0], (function, f"{digest(test)}.tape")
        self._ecus.record(vehicle, function, self._ecus.kept / tape[1])
        verdict, prerequisites = self._run_shipped(test)
        self._ecus.record(vehicle, function, None)
        assert not self._differs(vehicle, *tape), f"the sound code differs from its tape in {test}"
        earlier = [first_tapes.setdefault((vehicle, name), tape) for name in prerequisites]
        return {"verdict": verdict, "tapes": [*earlier, tape]}

    def _shipped_tests(self, function):
        suite = packs()[_REGULATIONS[function]].suite
        items = [name for name, item in self._shipped.items() if suite in item.path.parents]
        return [f"{vehicle} {name}" for vehicle in VEHICLES for name in items]

    def _own_items(self, function):
        paths = sorted(TESTS.glob(f"functions/*/test_{function}*.py"))
        paths += [TESTS / name for name in _MORE_OWN.get(function, [])]
        items = self._collect(paths) if paths else []
        items = [item for item in items if "diagram" not in item.name]  # a mutant has only its C
        return {f"{item.nodeid} {_source_digest(item.function)}": item for item in items}

    def _collect(self, paths):
        items = self._session.perform_collect([str(path) for path in paths])
        assert not self._session.testsfailed, f"{paths} cannot be collected"
        return list(items)

    def _run_shipped(self, test):
        vehicle, name = test.split(maxsplit=1)
        self._session.config.stash[CONTEXT] = self._ecus.context(vehicle)
        reports = runtestprotocol(self._shipped[name], log=False)
        return _verdict(reports), list(reports[-1].ecu_prerequisites)

    def _run_own(self, item):
        """Fixtures stay set up for as long as the tests come from one file."""
        self._session._setupstate.teardown_exact(item)
        verdict = _verdict(runtestprotocol(item, log=False, nextitem=item.parent))
        crashed = verdict == "fail" and not isinstance(sys.last_value, AssertionError)
        return "invalid" if crashed else verdict

    def _in_child(self, mutant, work):
        reading, writing = os.pipe()
        if not (child := os.fork()):
            try:
                resource.setrlimit(resource.RLIMIT_CPU, (_LONGEST_CPU_S, _LONGEST_CPU_S))
                with os.fdopen(writing, "w") as pipe:
                    json.dump(work(), pipe)
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(0)
        os.close(writing)
        with os.fdopen(reading) as pipe:
            answer = pipe.read()
        os.waitpid(child, 0)
        self._ecus.restore(mutant)
        if not answer:
            raise ChildProcessError(f"The trial of {mutant.name} broke off.")
        return json.loads(answer)


def _childrens_cpu_s():
    return sum(os.times()[2:4])


@cache
def _source_digest(function):
    """From its first decorator to its last line."""
    code = function.__code__
    last = max(line or 0 for _, _, line in code.co_lines())
    return digest(linecache.getlines(code.co_filename)[code.co_firstlineno - 1 : last])[:6]


def _verdict(reports):
    """Only a test's own body can fail it. An error around that is as good as an invalid run."""
    failed = [report.when for report in reports if report.failed]
    if failed:
        invalid = getattr(reports[-1], "ecu_invalid", False)  # until then, nothing is judged
        return "fail" if "call" in failed and not invalid else "invalid"
    return "skip" if any(report.skipped for report in reports) else "pass"
