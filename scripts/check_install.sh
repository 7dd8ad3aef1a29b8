#!/usr/bin/env bash
# Installs the last commit from its package and from a git URL, and tries each binary in an empty
# folder. The two builds share their dependencies, in CARGO_TARGET_DIR or else target/install.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-$root/target/install}")
export CARGO_TARGET_DIR
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Usage: try NAME ARGUMENTS_OF_CARGO_INSTALL...
try() (
    cargo install --locked --root "$scratch/$1" "${@:2}"
    curlflow=$scratch/$1/bin/curlflow
    mkdir "$scratch/$1/empty"
    cd "$scratch/$1/empty"
    "$curlflow" init
    "$curlflow" simulate smoke_plume.json --resolution 32 --frames 3
    test -s output/smoke_plume/preview.gif
    "$curlflow" reproduce --quick
    echo "The binary from the $1 works."
)

git clone --quiet "$root" "$scratch/clone"
cd "$scratch/clone"
cargo package --locked --no-verify
id=$(cargo pkgid)
name=curlflow-${id##*[#@]}
tar -xzf "$CARGO_TARGET_DIR/package/$name.crate" -C "$scratch"
try package --path "$scratch/$name"
try repository --git "file://$scratch/clone" --rev "$(git rev-parse HEAD)"
