"""Checks the Rust version that the project says it needs. Run it from the project's root.

Cargo.toml's `rust-version` must be at least that of every locked dependency, and the README must
state the same version.
"""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any


def parse_version(text: str) -> tuple[int, ...]:
    """A version such as "1.95" as three numbers, so that it equals "1.95.0"."""
    numbers = [int(part) for part in text.split(".")]
    return (*numbers, 0, 0)[:3]


def locked_packages() -> list[dict[str, Any]]:
    """Every package that a build may need, on any platform and with any feature."""
    command = ["cargo", "metadata", "--locked", "--all-features", "--format-version", "1"]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)["packages"]


def find_faults(declared: str) -> list[str]:
    """A message for each thing that disagrees with the `declared` version."""
    faults = []
    for package in locked_packages():
        needed = package["rust_version"]
        if needed and parse_version(needed) > parse_version(declared):
            faults.append(f"{package['name']} {package['version']} needs Rust {needed}")

    readme = Path("README.md").read_text(encoding="utf-8")
    stated = re.findall(r"Rust\s+(\d+(?:\.\d+){1,2})", readme)
    if not stated:
        faults.append("README.md states no version of Rust")
    for version in stated:
        if parse_version(version) != parse_version(declared):
            faults.append(f"README.md states Rust {version}")
    return faults


def main() -> int:
    manifest = tomllib.loads(Path("Cargo.toml").read_text(encoding="utf-8"))
    declared = manifest["package"]["rust-version"]

    faults = find_faults(declared)
    for fault in faults:
        print(f"error: Cargo.toml has rust-version {declared}, but {fault}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
