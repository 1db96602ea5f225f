"""Install the top-level cli/, stan/ and data/ inside the package.

Under their own names they would clash with other software (`stan` is PyStan's import name).
pyproject.toml cannot combine this mapping with package discovery, so it lives here.
"""

from pathlib import Path

from setuptools import find_packages, setup

INSIDE = {f"flustan.{folder}": folder for folder in ("cli", "stan", "data")}

setup(
    packages=[
        *find_packages(include=["flustan", "flustan.*"]),
        *INSIDE,
        "flustan.data.world",
        *(".".join(["flustan", *path.parts]) for path in Path("stan").rglob("*") if path.is_dir()),
    ],
    package_dir={"flustan": "flustan", **INSIDE},
    package_data={
        "": ["*.stan", "*.hpp", "*.csv", "*.toml", "*.md", "*.html", "*.js", "*.pyi", "py.typed"],
    },
    include_package_data=False,
)
