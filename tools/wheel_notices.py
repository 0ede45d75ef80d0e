"""Gives an unpacked wheel the licences of the Debian libraries that auditwheel has put in it."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

# FFTW's licence is version 2 or later, and others of the libraries go only with version 3.
EXPRESSION = "MIT AND GPL-3.0-or-later AND LicenseRef-bundled-libraries"
NOTICE = """\
StreamOT's source is under the MIT licence, in COPYING. This wheel also holds the libraries below.
One of them is FFTW, so the wheel as a whole is under the GNU General Public License, version 3 or
later. Each library's own terms are in bundled/, and the licences that those cite are in common/.

The libraries are Debian's, changed only in their names and search paths. To get the source of one:
apt-get source PACKAGE=VERSION

"""


def query(*arguments: str) -> str:
    return subprocess.check_output(["dpkg-query", *arguments], text=True)


def package_of(library: Path) -> str:
    original = re.sub(r"-[0-9a-f]{8}(?=\.)", "", library.name)
    return query("--search", f"*/{original}").partition(": ")[0]


def main(wheel: Path) -> None:
    (info,) = wheel.glob("*.dist-info")
    licences = info / "licenses"
    (licences / "bundled").mkdir()
    (licences / "common").mkdir()
    lines = []
    for package in sorted({package_of(library) for library in wheel.glob("*.libs/*")}):
        name = package.partition(":")[0]
        terms = Path("/usr/share/doc", name, "copyright").read_text()
        (licences / "bundled" / name).write_text(terms)
        for cited in Path("/usr/share/common-licenses").iterdir():
            if str(cited) in terms or cited.name == "GPL-3":
                shutil.copy(cited, licences / "common")
        source = query("--show", "--showformat=${source:Package}=${source:Version}", package)
        lines.append(f"{name}: {source}\n")
    (licences / "NOTICE").write_text(NOTICE + "".join(lines))

    files = sorted(path.relative_to(licences) for path in licences.rglob("*") if path.is_file())
    fields = f"License-Expression: {EXPRESSION}\n" + "".join(f"License-File: {f}\n" for f in files)
    metadata, changes = re.subn(
        r"^(License-\w+: .*\n)+", fields, (info / "METADATA").read_text(), flags=re.MULTILINE
    )
    if changes != 1:
        sys.exit("the wheel's licence fields are not where they were expected")
    (info / "METADATA").write_text(metadata)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
