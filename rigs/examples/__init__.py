"""Example rig files, which between them use every driver."""

from importlib.resources import files

from rigs.errors import InputError, did_you_mean


def example_names() -> list[str]:
    names = (file.name for file in files(__name__).iterdir())
    return sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml"))


def example_text(name: str) -> str:
    """An example's YAML, with its comments."""
    stem, known = name.removesuffix(".yaml"), example_names()
    if stem not in known:
        raise InputError(
            f"'{name}' is not an example rig.{did_you_mean(stem, known)} "
            f"Choose from {', '.join(known)}."
        )
    return files(__name__).joinpath(f"{stem}.yaml").read_text(encoding="utf-8")
