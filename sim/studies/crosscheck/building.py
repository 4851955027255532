"""Finds the installed ns-3, and builds the exported program against it once."""

import hashlib
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from scenarios import ScenarioError
from scenarios.errors import shown
from sim.outputs.export.ns3.network import PROGRAM

USUAL_PREFIXES = ("/usr/local", "/usr", "/opt/homebrew")
MODULES = ("applications", "internet", "wifi", "propagation", "mobility", "network", "core")
HEADER = "ns3/neighbor-cache-helper.h"  # new in 3.37
BEFORE_CPP20 = ("3.37", "3.38", "3.39", "3.40")
INSTALL = "On Debian 12 or Ubuntu 24.04 and later, run: sudo apt install libns3-dev g++"


class Ns3Failed(RuntimeError):
    """The program did not build, or did not run."""


class Ns3(NamedTuple):
    compiler: list[str]
    include: Path
    core: Path  # the library, after which the others are named

    @property
    def version(self) -> str:
        found = re.search(r"(?:ns3|\.so)\.(\d+)", self.core.resolve().name)
        return f"3.{found[1]}" if found else "3-dev"

    def command(self, source: Path, program: Path) -> list[str]:
        """Debian's pkg-config files name a library that its package does not install."""
        folder = self.core.parent
        libraries = [folder / self.core.name.replace("-core", f"-{each}") for each in MODULES]
        # Each release's headers build only in the C++ of its time.
        standard = "c++17" if self.version in BEFORE_CPP20 else "c++2b"
        flags = [f"-std={standard}", "-O1", f"-I{self.include}", f"-Wl,-rpath,{folder}"]
        return [*self.compiler, *flags, str(source), "-o", str(program), *map(str, libraries)]

    @property
    def program(self) -> Path:
        """Where its build is kept. A new source, compiler or library gives another place."""
        parts = [PROGRAM.read_text(encoding="utf-8"), *self.command(Path(), Path())]
        parts += [str(Path(each).stat().st_mtime_ns) for each in (self.core, self.compiler[0])]
        key = hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        return cache.absolute() / "uavrelay" / f"ns3-{key}"


def find_ns3(prefix: Path | None = None) -> Ns3:
    """`prefix` holds `include` and `lib`, as ns-3's own `build` folder does."""
    for root in [prefix.absolute()] if prefix else map(Path, USUAL_PREFIXES):
        headers = [*root.glob(f"include/{HEADER}"), *root.glob(f"include/ns3*/{HEADER}")]
        names = ("lib*/libns3*-core*", "lib/*/libns3*-core*")
        libraries = [each for name in names for each in sorted(root.glob(name))]
        cores = [each for each in libraries if each.suffix in (".so", ".dylib") and each.exists()]
        if headers and cores:
            return Ns3(_compiler(), headers[0].parents[1], cores[0])
    if prefix:
        raise ScenarioError(
            f"--ns3 {prefix}: there is no ns-3.37 or later there. Name the folder that holds "
            "include/ns3 and lib, such as the build folder of ns-3's source."
        )
    raise ScenarioError(
        f"This needs ns-3.37 or later, which is not installed. {INSTALL}. For an ns-3 of your "
        "own, name its build folder with --ns3 FOLDER."
    )


def _compiler() -> list[str]:
    if chosen := shlex.split(os.environ.get("CXX", "")):
        if found := shutil.which(chosen[0]):
            return [found, *chosen[1:]]
        raise ScenarioError(
            f"The variable CXX names the compiler {shown(chosen[0])}, which is not installed. "
            f"Unset it, or name another. {INSTALL}"
        )
    if found := shutil.which("g++") or shutil.which("c++") or shutil.which("clang++"):
        return [found]
    raise ScenarioError(f"This needs a C++ compiler, and none is installed. {INSTALL}")


def build(ns3: Ns3) -> Path:
    """The program. It appears in the cache whole or not at all, so commands may share that."""
    if (program := ns3.program).exists():
        return program
    try:
        program.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=program.parent)
    except OSError as error:
        raise ScenarioError(
            f"The build cannot be kept in {program.parent}: {error.strerror}. "
            "Set the variable XDG_CACHE_HOME to a folder that you can write to."
        ) from None
    with scratch as folder:
        command = ns3.command(PROGRAM, Path(folder, program.name))
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            lines = done.stderr.splitlines() or [f"status {done.returncode}"]
            cause = next((line for line in lines if "error" in line), lines[-1])
            raise Ns3Failed(
                f"The program did not build against ns-{ns3.version}: {cause.strip()}. It is known "
                f"to build with 3.37 and 3.44. The command was: {shlex.join(command)}"
            )
        Path(folder, program.name).replace(program)
    return program
