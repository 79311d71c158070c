"""What is known of each mutant. The file only grows, so that a run can be cut short."""

import json
from collections import defaultdict


class Record:
    """`line` tells the shipped suites from our own tests."""

    def __init__(self, path):
        self._path = path
        self.builds, self.killers = {}, {}
        self.tried, self.invalid = defaultdict(set), set()
        for text in path.read_text(encoding="ascii").splitlines() if path.exists() else ():
            self._take(json.loads(text))

    def add(self, mutant, line, found):
        entry = {"mutant": mutant.name, "line": line} | found
        with self._path.open("a", encoding="ascii") as file:
            file.write(json.dumps(entry) + "\n")
        self._take(entry)

    def _take(self, entry):
        key = entry["mutant"], entry["line"]
        self.builds[entry["mutant"]] = entry["build"]
        self.killers[key] = entry.get("killer")
        self.tried[key].update(entry.get("passed", ()), entry.get("invalid", ()))
        if entry.get("invalid"):
            self.invalid.add(key)

    def build_of(self, mutant):
        return self.builds.get(mutant.name, "built")

    def killed(self, mutant, *lines):
        return any(self.killers.get((mutant.name, line)) for line in lines)
