# shellcheck shell=bash
# The recipe for Helix in docs/editors.md. Sourced by `run`.

terminal() { tmux -u -f /dev/null -S "$HOME/tmux" "$@"; }

# usage: await_screen PATTERN     the screen has its colours as escape sequences
await_screen() {
    local tries screen
    for ((tries = 0; tries < 1200; tries++)); do
        screen=$(terminal capture-pane -e -p)
        [[ $screen =~ $1 ]] && return
        sleep 0.1
    done
    die "Helix never showed $1: $screen"
}

follow_helix() {
    move_in helix
    ln -s "$DYNPAR" bin/dynpar
    mkdir -p .config/helix/themes
    recipe docs/editors.md '### Helix' toml | sed "s|/path/to/dynpar|$ROOT|" >.config/helix/languages.toml
    recipe docs/editors.md '### Helix' sh | (cd "$ROOT" && sh -e)

    # A colour of its own for each of Helix's standard scopes that the model has. No theme loads without `ui.selection`.
    echo 'theme = "scopes"' >.config/helix/config.toml
    printf '"%s" = "#0000%s"\n' comment 01 constant.numeric 02 constant.builtin.boolean 03 keyword 04 type 05 \
        ui.selection 06 >.config/helix/themes/scopes.toml
    trap 'terminal kill-server' EXIT
    terminal new-session -d -x 160 -y 30 'COLORTERM=truecolor hx model.dpp:3:21'
    local coloured
    for coloured in 1m// 2m42 3mtrue 4mglobal 5mbool; do
        await_screen "38;2;0;0;$coloured"
    done
    await_screen 'this assertion can fail'
    terminal send-keys Space a
    await_screen 'Show witness'
    terminal send-keys Enter
    await_screen 'writes g = true'
}
