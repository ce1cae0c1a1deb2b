# shellcheck shell=bash
# Node, npm packages, and VS Code as code-server. Source common.sh first.

CODE_SERVER_VERSION=4.139.1

npm_quietly() { npm "$@" --no-audit --no-fund --loglevel=error; }

# Puts Node 24 first on PATH: code-server accepts no other, and it runs TypeScript as it is.
need_node() {
    need_commands npm
    [[ $(node --version) == v24.* ]] && return
    install_once "$TOOLS/node-24" npm_quietly install --prefix . node@24
    export PATH=$TOOLS/node-24/node_modules/node/bin:$PATH
}

# usage: need_packages FOLDER     installs what FOLDER/package-lock.json lists
need_packages() {
    need_node
    cmp -s "$1/package-lock.json" "$1/node_modules/.installed-lock" && return
    say "installing the npm packages of ${1#"$ROOT"/}"
    (cd "$1" && npm_quietly ci --ignore-scripts >&2) || die "could not install the npm packages of $1."
    cp "$1/package-lock.json" "$1/node_modules/.installed-lock"
}

# Its install scripts only build native modules, for features such as the terminal.
install_code_server() {
    npm_quietly install --prefix . --ignore-scripts "code-server@$CODE_SERVER_VERSION" &&
        cd node_modules/code-server/lib/vscode &&
        npm_quietly install --omit=dev --ignore-scripts
}

# Sets CODE_SERVER to the script that starts it.
need_code_server() {
    need_node
    local folder=$TOOLS/code-server-$CODE_SERVER_VERSION
    install_once "$folder" install_code_server
    export CODE_SERVER=$folder/node_modules/code-server/out/node/entry.js
}

# Sets CHROMIUM, unless it names a browser already.
need_chromium() {
    [[ -n ${CHROMIUM:-} ]] && return
    have chromium || apt_install chromium fonts-dejavu-core
    CHROMIUM=$(command -v chromium)
    export CHROMIUM
}
