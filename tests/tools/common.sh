# shellcheck shell=bash
# Sourced by scripts that need tools. Each `need_…` installs what is missing, or stops with a way forward.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# Outside the checkout, so that a fresh clone downloads nothing twice.
export TOOLS=${DYNPAR_TOOLS:-${XDG_CACHE_HOME:-$HOME/.cache}/dynpar-tests}
TARGET=${CARGO_TARGET_DIR:-$ROOT/target}

say() { printf '==> %s\n' "$*" >&2; }

die() {
    printf 'error: %s\n' "$*" >&2
    exit 1
}

have() { command -v "$1" >/dev/null; }

# usage: apt_install PACKAGE…
apt_install() {
    local sudo=()
    have apt-get || die "this needs $*, and there is no apt-get here. Install them, then try again."
    if ((EUID != 0)); then
        have sudo || die "this needs $*. As root, run: apt-get install $*"
        sudo=(sudo)
    fi
    say "installing $*"
    local apt=("${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    { "${apt[@]}" update && "${apt[@]}" install -y --no-install-recommends "$@" >/dev/null; } ||
        die "could not install $*. As root, run: apt-get install $*"
}

# usage: need_commands COMMAND[:PACKAGE]…
need_commands() {
    local wanted missing=()
    for wanted; do
        have "${wanted%%:*}" || missing+=("${wanted##*:}")
    done
    ((${#missing[@]} == 0)) || apt_install "${missing[@]}"
}

# usage: install_once FOLDER COMMAND…
# Runs COMMAND in an empty FOLDER, unless that has succeeded before. A half-made folder is made again.
install_once() {
    local folder=$1
    shift
    [[ -e $folder/.installed ]] && return
    say "installing $(basename "$folder") in $folder"
    rm -rf "$folder"
    mkdir -p "$folder"
    (cd "$folder" && "$@" >&2) || die "could not install $(basename "$folder"). See the messages above."
    touch "$folder/.installed"
}

need_cargo() {
    have cargo || die "this needs Rust: see https://rustup.rs"
    need_commands cc:build-essential c++:build-essential
}

# Sets DYNPAR to the binary under test: the one that it names already, or else a release build.
need_dynpar() {
    if [[ -z ${DYNPAR:-} ]]; then
        need_cargo
        cargo build --release --locked --manifest-path "$ROOT/Cargo.toml" --bin dynpar || die "dynpar does not build."
        DYNPAR=$TARGET/release/dynpar
    fi
    [[ -f $DYNPAR && -x $DYNPAR ]] || die "DYNPAR is $DYNPAR, which is not a program."
    DYNPAR=$(cd "$(dirname "$DYNPAR")" && pwd)/$(basename "$DYNPAR")
    export DYNPAR
}
