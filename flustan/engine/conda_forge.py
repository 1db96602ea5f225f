"""Install a conda package with all it needs: python conda_forge.py CHANNEL PACKAGE PREFIX.

It runs as a process of its own, since a notebook already has an event loop, and Ctrl-C could not
stop rattler's threads.
"""

import asyncio
import sys
import tempfile
from pathlib import Path

import rattler

_SECONDS_FOR_THE_INDEX, _SECONDS_FOR_A_PACKAGE = 120, 3600


async def install(channel: str, package: str, prefix: Path) -> None:
    with tempfile.TemporaryDirectory(dir=prefix.parent) as downloads:
        client = rattler.Client.default_client(max_retries=1, timeout=_SECONDS_FOR_THE_INDEX)
        records = await rattler.solve(
            [channel],
            [package],
            gateway=rattler.Gateway(Path(downloads, "index"), client=client),
            virtual_packages=rattler.VirtualPackage.detect(),
        )
        await rattler.install(
            records,
            prefix,
            cache_dir=Path(downloads, "packages"),
            client=rattler.Client.default_client(timeout=_SECONDS_FOR_A_PACKAGE),
            show_progress=False,
        )


if __name__ == "__main__":
    try:
        asyncio.run(install(sys.argv[1], sys.argv[2], Path(sys.argv[3])))
    except Exception as error:  # rattler's errors have no class in common
        sys.exit(str(error))
