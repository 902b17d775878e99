"""Where the presets and message definitions are, however Trackflow was installed."""

from pathlib import Path


def resource_folder(name: str) -> Path:
    """The package's `config` or `msg` folder."""
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "share"
    in_checkout = [package.parent] if (package.parent / "setup.cfg").is_file() else []
    in_colcon_prefix = [prefix / "share" / package.name for prefix in package.parents]
    for root in (in_wheel, *in_checkout, *in_colcon_prefix):
        if (root / name).is_dir():
            return root / name
    raise FileNotFoundError(f"Trackflow's {name} folder is missing; install the package again")
