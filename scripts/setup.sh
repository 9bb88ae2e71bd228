#!/bin/sh
# Prepares a checkout for quick builds. On Debian and Ubuntu it installs the missing system
# packages, and any more that are named as arguments. Wherever it finds a system RocksDB that the
# locked binding can link, it records it in .cargo/config.toml; otherwise cargo compiles its own.
set -eu
cd "$(dirname "$0")/.."

if command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; then
    missing=
    for package in build-essential libclang-dev librocksdb-dev "$@"; do
        if [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | sort -u)" != installed ]; then
            missing="$missing $package"
        fi
    done
    if [ -n "$missing" ]; then
        echo "Installing system packages with apt-get:$missing" >&2
        as_root=
        if [ "$(id -u)" != 0 ]; then
            if ! command -v sudo >/dev/null; then
                echo "That needs root. As root, run: apt-get install$missing" >&2
                exit 1
            fi
            as_root=sudo
        fi
        $as_root apt-get update -qq
        # shellcheck disable=SC2086 # one argument for each package
        $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
    fi
    library=$(dpkg-query -L librocksdb-dev | grep '/librocksdb\.so$' | head -n 1)
    version=$(dpkg-query -W -f '${source:Upstream-Version}' librocksdb-dev)
    if [ -n "$library" ] && dpkg --compare-versions "$version" ge 7.8; then
        setting="ROCKSDB_LIB_DIR = \"$(dirname "$library")\""
        if [ ! -e .cargo/config.toml ]; then
            mkdir -p .cargo
            printf '[env]\n%s\n' "$setting" >.cargo/config.toml
        elif ! grep -q ROCKSDB_LIB_DIR .cargo/config.toml; then
            echo "To use the system's RocksDB, add this under [env] in .cargo/config.toml: $setting" >&2
        fi
        exit 0
    fi
    echo "This system's RocksDB ($version) is older than 7.8." >&2
else
    cat >&2 <<END
wendb needs a C++ compiler and libclang${1:+, and for this target: $*}. If they are missing:
  Fedora  dnf install gcc-c++ clang-devel
  Arch    pacman -S base-devel clang
  macOS   xcode-select --install
END
fi
if [ -z "${ROCKSDB_LIB_DIR:-}" ]; then
    echo "Building the bundled RocksDB, which takes over half an hour on two cores, once per profile." >&2
    echo "To link RocksDB 7.8 or later instead, set ROCKSDB_LIB_DIR to its folder." >&2
fi
