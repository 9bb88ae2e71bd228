#!/bin/sh
# Tests `wendb serve` with other people's clients. The workbench is tested in the Chromium that
# WENDB_BROWSER names, and is skipped without one. Any arguments go to pytest.
set -eu
cd "$(dirname "$0")/.."
command -v curl >/dev/null || scripts/setup.sh curl
scripts/python.sh -r shell/tests/server/requirements.txt
WENDB=${WENDB:-${CARGO_TARGET_DIR:-target}/debug/wendb} \
    target/python/bin/python -B -m pytest -q -rs -p no:cacheprovider shell/tests/server "$@"
