"""Puts a mutant in the place of the functions that this process has imported, and builds it."""

import ctypes
import importlib
import json
import re
import shutil
import sys
from functools import cache
from pathlib import Path
from string import Template

import ecugen
import ecugen.ecu.generate
import ecuhil.targets.sil.target
from ecugen.compiler.program import compile_functions
from ecugen.ecu.loading import registry
from ecugen.ecu.loading.copies import BUILT_IN_FILES
from ecugen.ecu.translation import Translation
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings

from . import gcc
from .mutants import VEHICLES

TAPED = ("bas", "esc", "tpms", "aebs")
_TAPE = Template(Path(__file__).with_name("tape.c").read_text(encoding="utf-8"))
_TAPES = {
    f"tape_{name}.c": _TAPE.substitute(name=name, has_memory=int(name != "bas")) for name in TAPED
}
_WRAPS = [f"-Wl,--wrap={name}_{part}" for name in TAPED for part in ("step", "state_init")]
# These keep what they import from the functions.
_IMPORTERS = (
    "ecugen.ecu.loading.registry",
    "ecugen.ecu.assembly",
    "ecugen.can.emit.receiving",
    "ecugen.can.emit.layer",
)


def function_of(module):
    return module.partition("_")[0]


class Ecus:
    """The sound ECU of each vehicle. After `mutate`, which is for a forked child, the mutant's."""

    def __init__(self, scratch, kept):
        self._copy, self._built = scratch / "functions", scratch / "built"
        self._mutant, self._sound, self._contexts, self._libraries = None, None, {}, {}
        shutil.copytree(Path(ecugen.__file__).with_name("functions"), self._copy)
        ecugen.__path__.insert(0, str(scratch))
        _import_anew()
        ecugen.ecu.generate.translate = self._translate
        ecugen.ecu.generate.load_bus = cache(ecugen.ecu.generate.load_bus)
        ecuhil.targets.sil.target.inlined_library = self._library
        self._translation = None
        self._sound_files = {vehicle: self.files(vehicle) for vehicle in VEHICLES}
        self._sound = self._translation
        # What is kept between runs holds only for this sound ECU.
        self.kept = kept / gcc.digest(self._sound_files)
        self.kept.mkdir(exist_ok=True)

    def mutate(self, mutant):
        sys.dont_write_bytecode = True
        self._copy_of(mutant.module).write_text(mutant.source, encoding="utf-8")
        self._mutant, self._contexts = mutant, {}
        _import_anew()

    def restore(self, mutant):
        shutil.copy2(BUILT_IN_FILES[mutant.module], self._copy_of(mutant.module))

    def _copy_of(self, module):
        return self._copy.joinpath(*BUILT_IN_FILES[module].parts[-2:])

    def context(self, vehicle):
        if vehicle not in self._contexts:
            self._contexts[vehicle] = RunContext(Settings(vehicle))
        return self._contexts[vehicle]

    def files(self, vehicle):
        return self.context(vehicle).unit.built.files

    def is_same(self):
        """Whether both vehicles get the sound ECU's code. Raises InputError for a refusal."""
        if function_of(self._mutant.module) in TAPED:  # spares most mutants the rest of the ECU
            files, sound = self._mutated([], self._start).files, self._sound.files
            if any(gcc.code_of(files[name]) != gcc.code_of(sound[name]) for name in sound):
                return False
        return not any(self._changed(vehicle) for vehicle in VEHICLES)

    def _changed(self, vehicle):
        """The files whose code is not the sound ECU's."""
        sound, files = self._sound_files[vehicle], self.files(vehicle)
        names = {n for n in files if gcc.code_of(files[n]) != gcc.code_of(sound.get(n, ""))}
        return names - {"ecu_identity.c"}

    def fits_the_tapes(self, vehicle):
        """Whether the types, and all around the functions but the calibration, are unchanged."""
        sound, files = (
            re.sub(r"ecu_calibration = \{.*?\};", "", gcc.code_of(each["ecu.c"]))
            for each in (self._sound_files[vehicle], self.files(vehicle))
        )
        others = self._changed(vehicle) - {"ecu.c"}
        return sound == files and not any(re.match(r"ecu|.*\.h", name) for name in others)

    def record(self, vehicle, function, path):
        getattr(self._loaded(vehicle), f"{function}_record")(path and bytes(path))

    def differs(self, vehicle, function, path):
        differs = getattr(self._loaded(vehicle), f"{function}_differs")
        differs.restype = ctypes.c_bool
        return differs(bytes(path))

    def _loaded(self, vehicle):
        identity = self.files(vehicle)["ecu_identity.c"]
        return ctypes.CDLL(str(self._libraries[identity]))

    def _library(self, files, _flags):
        identity = files["ecu_identity.c"]
        if identity not in self._libraries:
            self._libraries[identity] = gcc.library(files | _TAPES, self._built, _WRAPS)
        return self._libraries[identity]

    def _translate(self, entries, periods_ms, layout):
        if self._mutant:
            return self._mutated(entries, layout)
        self._start = layout
        self._translation = self._translation or _translated(entries, periods_ms, layout)
        return self._translation

    def _mutated(self, entries, layout):
        """Of a mutant within one function, only that function is translated again."""
        path = self.kept / f"{gcc.digest(self._mutant.source, layout)}.json"
        function = function_of(self._mutant.module)
        if not path.exists():
            periods_ms = {f.step: f.period_ms for f in (*registry.BUILT_IN, registry.ARBITER)}
            if function in TAPED:
                entries = [f.step for f in registry.BUILT_IN if f.name == function]
            files, _, _, layout, _ = _translated(entries, periods_ms, layout)
            if function in TAPED:
                files = {name: files[name] for name in files if name.startswith(function)}
                others = self._sound.layout.items()
                layout |= {
                    key: bits for key, bits in others if not key.startswith(function.title())
                }
            path.write_text(json.dumps([files, layout]), encoding="ascii")
        files, layout = json.loads(path.read_bytes())
        return self._sound._replace(files=self._sound.files | files, layout=layout)


def _translated(entries, periods_ms, layout):
    program = compile_functions(entries, periods_ms, layout)
    return Translation(program.files, "", {}, program.layout, [])


def _import_anew():
    for name in [name for name in sys.modules if name.startswith("ecugen.functions")]:
        del sys.modules[name]
    vars(ecugen).pop("functions", None)
    for name in _IMPORTERS:
        importlib.reload(importlib.import_module(name))
