#!/bin/sh
# Makes a virtual environment under target/ for the benchmarks and tests in Python, and installs into it
# whatever the arguments tell pip to.
set -eu
cd "$(dirname "$0")/.."
if ! python3 -c 'import ensurepip' 2>/dev/null; then
    scripts/setup.sh python3-venv
fi
[ -x target/python/bin/pip ] || python3 -m venv target/python
target/python/bin/pip install --quiet --disable-pip-version-check "$@"
