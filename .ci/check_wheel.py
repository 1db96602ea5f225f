"""What the wheel in dist/ claims, against what it holds."""

import json
import subprocess
import sys
import zipfile
from email import message_from_bytes
from pathlib import Path

ROOT = Path(__file__).parents[1]
MOST_BYTES = 60_000_000


def main() -> None:
    (wheel,) = ROOT.glob("dist/flustan-*linux*.whl")
    assert wheel.stat().st_size < MOST_BYTES, f"it has {wheel.stat().st_size:,} bytes"
    audit = subprocess.check_output([sys.executable, "-m", "auditwheel", "show", "--json", wheel])
    tag = json.loads(audit)["overall_tag"]
    assert tag.startswith("manylinux") and wheel.name.endswith(f"-{tag}.whl"), tag
    with zipfile.ZipFile(wheel) as archive:
        for program in ROOT.glob("stan/*.stan"):
            mode = archive.getinfo(f"flustan/prebuilt/{program.stem}").external_attr >> 16
            assert mode & 0o111 == 0o111, f"{program.stem} may not be executed"
        (info,) = (each for each in zipfile.Path(archive).iterdir() if each.name != "flustan")
        declared = message_from_bytes((info / "METADATA").read_bytes()).get_all("License-File")
        notice = (info / "licenses/third-party/NOTICE.md").read_text()
        named = {f"third-party/{word}" for word in notice.split("`") if word.endswith(".txt")}
        assert named == set(declared or ()) - {"LICENSE", "third-party/NOTICE.md"}
        assert all(len((info / "licenses" / name).read_bytes()) > 500 for name in named)
    print(f"{wheel.name}: {wheel.stat().st_size / 1e6:.1f} MB, and auditwheel confirms its tag")


if __name__ == "__main__":
    main()
