"""Maturin's build backend, linking the system's RocksDB if there is a suitable one.

Without this, `pip install` from source would compile RocksDB, which takes over half an hour.
"""

import os
import re
import sysconfig
from pathlib import Path

from maturin import *  # noqa: F403 - these are the backend's hooks

OLDEST = (7, 8)


def system_rocksdb() -> Path | None:
    """The folder of a RocksDB that the locked binding can link."""
    architecture = sysconfig.get_config_var("MULTIARCH") or "none"
    folders = [Path("/usr/lib", architecture), *Path("/usr/lib").glob("*-linux-gnu")]
    for folder in folders:
        version = re.search(r"\.so\.(\d+)\.(\d+)", (folder / "librocksdb.so").resolve().name)
        if version and tuple(map(int, version.groups())) >= OLDEST:
            return folder
    return None


if found := system_rocksdb():
    os.environ.setdefault("ROCKSDB_LIB_DIR", str(found))
