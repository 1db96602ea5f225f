"""Where the bundled files and the user's cache are."""

import os
from pathlib import Path

import platformdirs


def bundled(folder: str) -> Path:
    """Such as `stan` or `data`: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder


def cache_folder() -> Path:
    """Holds CmdStan and everything compiled, so that nothing is written into the package."""
    chosen = os.environ.get("FLUSTAN_CACHE")
    return (
        Path(chosen).expanduser().resolve() if chosen else platformdirs.user_cache_path("flustan")
    )
