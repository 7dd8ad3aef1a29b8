"""Fails if any files of `src` import each other in a circle.

An import counts against the file that defines the item, so re-exports are followed. Tests are
left out, as are `mod` declarations and re-exports themselves.
"""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]

SOURCE = Path(__file__).resolve().parent.parent / "src"
USE = re.compile(r"^\s*(pub(?:\([^)]*\))? )?use ([^;]+);", re.MULTILINE)
INLINE_PATH = re.compile(r"\b(?:crate|super)(?:::\w+)+")
TEST_MODULE = re.compile(
    r"#\[cfg\((?:all\()?test\b[^\n]*\n(?:pub\S* )?mod \w+ \{.*", re.DOTALL
)


def module_of(file: Path) -> Module:
    parts = file.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] in ("mod", "lib") else parts


def code_of(file: Path) -> str:
    """A file's text without its comments and its tests."""
    return re.sub(r"//.*", "", TEST_MODULE.sub("", file.read_text()))


def flatten(tree: str) -> list[Module]:
    """The paths in a `use` tree such as `a::{b, c::{d, e}}`."""
    tree = re.sub(r"\s+", "", re.sub(r"\s+as\s+\w+", "", tree))
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        paths = [group[1] + name for name in group[2].split(",") if name]
        tree = tree[: group.start()] + ",".join(paths) + tree[group.end() :]
    return [tuple(path.split("::")) for path in tree.split(",") if path]


class Crate:
    def __init__(self) -> None:
        files = [
            file for file in SOURCE.rglob("*.rs") if "tests" not in module_of(file)
        ]
        self.code = {module_of(file): code_of(file) for file in files}
        self.exports = {
            module: {path[-1]: path for path in self.uses(module, exported=True)}
            for module in self.code
        }

    def uses(self, module: Module, exported: bool) -> list[Module]:
        statements = USE.findall(self.code[module])
        return [
            path
            for visibility, tree in statements
            if bool(visibility) == exported
            for path in flatten(tree)
        ]

    def definition(self, module: Module, path: Module) -> Module | None:
        """The module that defines what `path` names in `module`, if this crate does."""
        if (
            path[0] not in ("crate", "super", "self")
            and (*module, path[0]) not in self.code
        ):
            return None
        for name in path:
            if name == "crate":
                module = ()
            elif name == "super":
                module = module[:-1]
            elif (*module, name) in self.code:
                module = (*module, name)
            elif name != "self":
                exported = self.exports[module].get(name, ())
                return (
                    self.definition(module, exported) if len(exported) > 1 else module
                )
        return module

    def imports(self, module: Module) -> set[Module]:
        inline = INLINE_PATH.findall(USE.sub("", self.code[module]))
        paths = self.uses(module, exported=False) + [
            tuple(path.split("::")) for path in inline
        ]
        found = {self.definition(module, path) for path in paths}
        return {other for other in found if other is not None and other != module}


def main() -> int:
    crate = Crate()
    graph = {module: crate.imports(module) for module in crate.code}
    circles = 0
    while True:
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            print(" imports ".join("::".join(module) for module in circle))
            graph[circle[0]].remove(circle[1])
            circles += 1
        else:
            return 1 if circles else 0


if __name__ == "__main__":
    sys.exit(main())
