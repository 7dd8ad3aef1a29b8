#!/usr/bin/env bash
# Checks curlflow for other platforms, on an x86 Debian machine. It takes about 20 minutes of CPU time.
#
#   scripts/check_platforms.sh [WORK_FOLDER [STAGE...]]
#
# Stages: "check" type-checks all code for macOS and for Windows with MSVC. "windows" and "arm" build
# for Windows and for ARM Linux, and run scenes under wine and qemu against the native build.
#
# It needs micromamba, and these packages:
#   gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user gcc-mingw-w64-x86-64-win32 wine wine64
#
# CURLFLOW names the native binary. By default one is built.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(realpath -m "${1:-target/platforms}")
stages=("${@:2}")
((${#stages[@]})) || stages=(check windows arm)
if [[ -z ${CURLFLOW:-} ]]; then
    cargo build --release --locked
    CURLFLOW=$(realpath "${CARGO_TARGET_DIR:-target}/release/curlflow")
fi

# The standard library is built from its source, so that no target needs to be installed.
if [[ ! -d $work/toolchain ]]; then
    mkdir -p "$work"
    version=$(rustc --version | cut -d ' ' -f 2)
    micromamba create --quiet --yes --prefix "$work/source" --no-deps -c conda-forge "rust-src=$version"
    mkdir "$work/toolchain"
    cp -a "$(rustc --print sysroot)"/{bin,lib} "$work/toolchain"
    rm -rf "$work/toolchain/lib/rustlib/src"
    ln -s "$work/source/lib/rustlib/src" "$work/toolchain/lib/rustlib/src"
fi
export PATH=$work/toolchain/bin:$PATH RUSTC_BOOTSTRAP=1 CARGO_TARGET_DIR=$work/target
export CARGO_PROFILE_RELEASE_OPT_LEVEL=1
flags=(--release --locked --features avx2-only -Zbuild-std --target)

check() {
    for target in aarch64-apple-darwin x86_64-pc-windows-msvc; do
        cargo check --all-targets "${flags[@]}" "$target" 2>&1 | tee "$work/check.log"
        if grep --quiet '^warning' "$work/check.log"; then
            echo "error: there are warnings for $target" >&2
            exit 1
        fi
    done
}

windows() {
    local target=x86_64-pc-windows-gnu
    local library=$work/toolchain/lib/rustlib/$target/lib binaries=$work/target/$target/release
    mkdir -p "$library"
    for object in rsbegin rsend; do
        rustc --target "$target" --emit=obj -Copt-level=2 -o "$library/$object.o" \
            "$work/source/lib/rustlib/src/rust/library/rtstartup/$object.rs"
    done
    cargo build "${flags[@]}" "$target"
    # Wine 8 lacks the library from which Rust takes random numbers.
    x86_64-w64-mingw32-gcc -shared -xc - -o "$binaries/bcryptprimitives.dll" -ladvapi32 <<'END'
char SystemFunction036(void *buffer, unsigned length);
int ProcessPrng(void *buffer, unsigned long long length) { return SystemFunction036(buffer, length); }
END
    export WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml=" LC_ALL=C.UTF-8
    wineboot --init
    python3 scripts/compare_builds.py "$CURLFLOW" avx2 wine "$binaries/curlflow.exe"
}

arm() {
    local target=aarch64-unknown-linux-gnu
    CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc cargo build "${flags[@]}" "$target"
    python3 scripts/compare_builds.py "$CURLFLOW" neon \
        qemu-aarch64 -L /usr/aarch64-linux-gnu "$work/target/$target/release/curlflow"
}

for stage in "${stages[@]}"; do
    case $stage in
    check | windows | arm) "$stage" ;;
    *)
        echo "error: there is no stage \"$stage\"; choose check, windows or arm" >&2
        exit 2
        ;;
    esac
done
