#!/bin/sh
# Tests the Python package as a user gets it: from a wheel, in a virtual environment of its own. The
# wheel is a quick build. Any arguments go to pytest.
set -eu
cd "$(dirname "$0")/.."
command -v java >/dev/null || scripts/setup.sh default-jre-headless
scripts/wheel.sh dev target/test-wheels
[ -x target/test-python/bin/pip ] || target/python/bin/python -m venv target/test-python
install() { target/test-python/bin/pip install --quiet --disable-pip-version-check "$@"; }
install -r python/tests/requirements.txt
install --force-reinstall target/test-wheels/wendb-*.whl
WENDB_WHEEL=$(echo "$(pwd)"/target/test-wheels/wendb-*.whl) \
    target/test-python/bin/python -B -m pytest -q -p no:cacheprovider --import-mode=importlib python/tests "$@"
