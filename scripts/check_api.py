"""Runs `cargo semver-checks` on the `wendb` crate, against a release: `scripts/check_api.py COMMIT`.

That tool reads one crate's documentation at a time, so to it a type that `wendb` takes from one of
our other crates is missing. Here the documentation of all those crates is first made into one. What
is hidden from today's documentation counts too, since a released program may call it.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

Json = dict[str, Any]

PROJECT = Path(__file__).resolve().parent.parent
WORK = PROJECT / "target" / "api"
# Those that `wendb` takes public items from. An old release may lack some.
INNER_CRATES = ["value", "query", "formats"]
# The keys under which rustdoc's JSON has the number of an item, or a list of them.
ID_KEYS = {"id", "root", "items", "impls", "implementations", "variants", "fields", "tuple"}
IDS_PER_CRATE = 10_000_000


def documentation(checkout: Path, package: str) -> Json:
    """What rustdoc says of `package`. Its JSON is not stable yet, hence `RUSTC_BOOTSTRAP`."""
    command = ["cargo", "rustdoc", "--locked", "--lib", "--all-features", "--package", package]
    options = ["--document-private-items", "--document-hidden-items", "--cap-lints=allow"]
    subprocess.run(
        [*command, "--", "-Zunstable-options", "--output-format=json", *options],
        cwd=checkout,
        env={**os.environ, "RUSTC_BOOTSTRAP": "1", "CARGO_TARGET_DIR": str(WORK)},
        check=True,
    )
    found: Json = json.loads((WORK / "doc" / f"{package.replace('-', '_')}.json").read_text())
    return found


def renumbered(part: Any, new_ids: dict[int, int], key: str = "") -> Any:
    """`part`, which stands under `key`, with each number of an item replaced."""
    if isinstance(part, dict):
        return {name: renumbered(value, new_ids, name) for name, value in part.items()}
    if isinstance(part, list):
        return [renumbered(value, new_ids, key) for value in part]
    return new_ids.get(part, part) if key in ID_KEYS and isinstance(part, int) else part


def as_one_crate(crates: list[Json]) -> Json:
    """The first of `crates`, with the items of the others as if they were its own."""
    owners = {
        (entry["kind"], *entry["path"]): place * IDS_PER_CRATE + int(number)
        for place, crate in enumerate(crates)
        for number, entry in crate["paths"].items()
        if entry["crate_id"] == 0
    }
    whole: Json = {**crates[0], "index": {}, "paths": {}, "external_crates": {}}
    for place, crate in enumerate(crates):
        first = place * IDS_PER_CRATE
        new_ids = {int(number): first + int(number) for number in [*crate["index"], *crate["paths"]]}
        for number, entry in crate["paths"].items():
            new_ids[int(number)] = owners.get((entry["kind"], *entry["path"]), first + int(number))
        for number, entry in crate["external_crates"].items():
            whole["external_crates"][str(first + int(number))] = entry
        for table in ["index", "paths"]:
            for number, entry in crate[table].items():
                # An item of another of our crates is taken from that one.
                if new_ids[int(number)] == first + int(number):
                    own = renumbered(entry, new_ids)
                    own["crate_id"] += first if own["crate_id"] else 0
                    whole[table][str(first + int(number))] = own
    return whole


def public_api(checkout: Path) -> Json:
    inner = [f"wendb-{name}" for name in INNER_CRATES if (checkout / name).is_dir()]
    return as_one_crate([documentation(checkout, package) for package in ["wendb", *inner]])


def main(release: str) -> int:
    released = WORK / release
    released.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "archive", release], cwd=PROJECT)
    subprocess.run(["tar", "--extract", "--touch"], input=archive, cwd=released, check=True)
    (WORK / "released.json").write_text(json.dumps(public_api(released)))

    current = public_api(PROJECT)
    for item in current["index"].values():
        item["attrs"] = [mark for mark in item["attrs"] if "doc(hidden)" not in str(mark)]
    (WORK / "current.json").write_text(json.dumps(current))

    files = ["--baseline-rustdoc=released.json", "--current-rustdoc=current.json"]
    return subprocess.call(["cargo", "semver-checks", "--release-type=minor", *files], cwd=WORK)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
