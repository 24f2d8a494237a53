"""Which code is running."""

import json
import subprocess
from importlib import metadata
from pathlib import Path


def commit() -> str | None:
    """Name the commit of this checkout or of an install from git, with `-dirty` if there are changes."""
    root = Path(__file__).parents[3]
    if (root / ".git").exists() and (root / "platform" / "lcg").is_dir():
        command = ["git", "-C", str(root), "describe", "--always", "--abbrev=40", "--dirty", "--exclude=*"]
        try:
            return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
        except (OSError, subprocess.CalledProcessError):
            return None
    try:
        origin = json.loads(metadata.distribution("lcg-tim").read_text("direct_url.json") or "{}")
    except metadata.PackageNotFoundError:
        return None
    return origin.get("vcs_info", {}).get("commit_id")
