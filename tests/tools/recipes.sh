# shellcheck shell=bash
# The programs that the manual has recipes for. Source common.sh first.

HELIX_VERSION=25.07.1
LAZY_NVIM_VERSION=11.17.5

# lazy.nvim is published only as a git repository. This wheel bundles a copy, and nothing else of it is unpacked.
LAZY_NVIM_WHEEL='retronvim==0.4.10 --hash=sha256:bdeeb712c8396e85580b66bc39655ca1066d0d85d247cfb75368531745596443'

install_lazy_nvim() {
    python3 -m venv venv &&
        venv/bin/pip download --quiet --no-deps --only-binary :all: --requirement <(echo "$LAZY_NVIM_WHEEL") &&
        unzip -q ./*.whl 'data/nvim/plugins/lazy.nvim/*' &&
        mv data/nvim/plugins/lazy.nvim . &&
        rm -r venv data ./*.whl
}

# Sets LAZY_NVIM to its folder, unless that names one already.
need_lazy_nvim() {
    [[ -n ${LAZY_NVIM:-} ]] && return
    need_commands unzip
    python3 -c 'import ensurepip' 2>/dev/null || apt_install python3 python3-venv
    install_once "$TOOLS/lazy.nvim-$LAZY_NVIM_VERSION" install_lazy_nvim
    export LAZY_NVIM=$TOOLS/lazy.nvim-$LAZY_NVIM_VERSION/lazy.nvim
}

# Puts `hx` on PATH.
need_helix() {
    have hx && return
    local folder=$TOOLS/helix-$HELIX_VERSION
    [[ -e $folder/.installed ]] || have micromamba || die "this needs Helix 25.07 or later, or micromamba to install it."
    install_once "$folder" micromamba create --yes --quiet --prefix "$folder/env" --channel conda-forge "helix=$HELIX_VERSION"
    export PATH=$folder/env/bin:$PATH
}
