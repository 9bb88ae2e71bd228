#!/bin/sh
# Runs the fuzz targets that are named, or else all, each for $WENDB_FUZZ_SECONDS (20 minutes). It stops at
# the first fault, and leaves the input that shows it in fuzz/artifacts.
set -eu
cd "$(dirname "$0")/.."
scripts/setup.sh
# Optimising each of the eight programs as a whole would take longer than to fuzz it.
export CARGO_PROFILE_RELEASE_LTO=off
cargo fuzz --version >/dev/null 2>&1 || cargo install --locked cargo-fuzz

# Puts the first inputs of target $1 into the folder $2. They come from the samples and the manual.
seed() {
    case $1 in
    statement) sed -n "s/^\$ wendb [a-z]* [^']*'\(.*\)'.*/\1/p" docs/*.md | split -l 1 - "$2/manual-" ;;
    schema) cp samples/*.schema samples/*.shex samples/*.dtd "$2" ;;
    mapping) cp samples/*.map "$2" ;;
    table) cp samples/*.csv samples/*.tsv samples/*.xml "$2" ;;
    request)
        # Each line is one connection, with escapes as for printf.
        count=0
        while read -r line; do
            count=$((count + 1))
            printf '%b' "$line" >"$2/listed-$count"
        done <fuzz/requests.txt
        ;;
    esac
}

targets=${*:-$(cargo fuzz list)}
for target in $targets; do
    corpus=fuzz/corpus/$target
    mkdir -p "$corpus"
    seed "$target" "$corpus"
    # A sanitizer would need a nightly compiler.
    cargo fuzz run --sanitizer none --codegen-units 16 "$target" "$corpus" -- \
        -max_total_time="${WENDB_FUZZ_SECONDS:-1200}" -max_len=4096 -timeout=60
done
