"""Writes LICENSE-THIRD-PARTY: the notices of all that the wheel is linked from.

Cargo says which crates those are. Some of them carry the source of a C library, such as HDF5, whose
own notice lies deeper in the crate. Tools that read only a crate's metadata miss those.
"""

import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]
NOTICE = re.compile(r"(licen[cs]e|copying|copyright|notice|unlicense)([-_.].*)?", re.IGNORECASE)
# The crates that build a C library, and the folder in each that holds the library's source.
C_LIBRARIES = {"hdf5-metno-src": "ext/hdf5", "netcdf-src": "source", "libz-sys": "src/zlib"}
HEADING = """\
qgyre's Python wheel is linked from the following crates and C libraries, whose notices are below.
Where one offers a choice of licences, all are given. `make notices` writes this file.
"""


def cargo(*arguments: str) -> str:
    command = ["cargo", *arguments, "--locked", "--manifest-path", "python/Cargo.toml"]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def linked_crates() -> list[dict[str, Any]]:
    """Return Cargo's description of each crate that is in the wheel for Linux or macOS."""
    targets = ["--target=x86_64-unknown-linux-gnu", "--target=aarch64-apple-darwin"]
    tree = cargo("tree", "--edges=normal,no-proc-macro", "--prefix=none", *targets)
    linked = set(re.findall(r"^(\S+) v(\S+)", tree, re.MULTILINE))
    platforms = [target.replace("--target", "--filter-platform") for target in targets]
    crates = json.loads(cargo("metadata", "--format-version=1", *platforms))["packages"]
    return [
        crate
        for crate in crates
        if crate["source"]
        and ((crate["name"], crate["version"]) in linked or crate["name"] in C_LIBRARIES)
    ]


def notices_in(folder: Path) -> list[str]:
    """Return the text of each notice in a folder, or in its folder of licences."""
    found = [path for path in sorted(folder.iterdir()) if NOTICE.fullmatch(path.name)]
    files = [path for path in found if path.is_file()] + sorted(folder.glob("LICENSES/*"))
    texts = (path.read_text(errors="replace") for path in files)
    return ["\n".join(line.rstrip() for line in text.splitlines()).strip("\n") for text in texts]


def main() -> None:
    # Texts that differ only in their spacing are given once.
    texts: dict[str, str] = {}
    owners: dict[str, set[str]] = defaultdict(set)
    for crate in linked_crates():
        name, folder = crate["name"], Path(crate["manifest_path"]).parent
        authors = ", ".join(re.sub(r"\s*<.*>", "", author) for author in crate["authors"])
        terms = f"Its crate holds no notice. It is under {crate['license']}"
        found = notices_in(folder / C_LIBRARIES[name]) if name in C_LIBRARIES else []
        if name in C_LIBRARIES and not found:
            raise SystemExit(f"{name} has moved its C library's notice; update C_LIBRARIES")
        found = found + notices_in(folder) or [f"{terms}, by {authors or 'its contributors'}."]
        for text in found:
            words = " ".join(text.split())
            texts.setdefault(words, text)
            owners[words].add(name)
    rule = "=" * 100
    sections = sorted(
        f"{', '.join(sorted(owners[key]))}\n{rule}\n\n{texts[key]}\n" for key in texts
    )
    (ROOT / "LICENSE-THIRD-PARTY").write_text(f"\n{rule}\n".join([HEADING, *sections]))


if __name__ == "__main__":
    main()
