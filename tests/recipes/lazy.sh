# shellcheck shell=bash
# The recipe for lazy.nvim in editors/nvim/README.md. Sourced by `run`.

# It takes a second, and fails if $CARGO_FAILS is set.
write_cargo() {
    cat >bin/cargo <<'SCRIPT'
#!/bin/sh
echo '   Compiling dynpar' >&2
sleep 1
[ -z "$CARGO_FAILS" ] || { echo 'error: no linker' >&2; exit 101; }
[ "$1 $2" = 'build --release' ] && mkdir -p target/release && ln -s "$DYNPAR" target/release/dynpar
SCRIPT
    chmod +x bin/cargo
}

# A repository of the plugin's files as they are now, committed or not.
make_origin() {
    local git=(git -C "$ROOT" --git-dir "$HOME/origin" --work-tree "$ROOT" -c user.name=test -c user.email=test@localhost)
    git init --quiet --bare --initial-branch main origin
    "${git[@]}" add .gitignore editors/nvim grammar
    "${git[@]}" commit --quiet --message 'The working tree'
}

# usage: in_neovim LUA     runs it once the model is open, and leaves what Neovim printed in `log`
in_neovim() {
    timeout 300 nvim --headless -n model.dpp -c "lua local ok, why = pcall(function() $1 end)
        if not ok then io.stderr:write(why, '\n') end vim.cmd(ok and 'qall!' or 'cquit')" </dev/null >log 2>&1 ||
        die "Neovim failed: $(cat log)"
}

follow_lazy() {
    move_in lazy
    write_cargo
    make_origin
    mkdir -p .config/nvim
    cat >.config/nvim/init.lua <<LUA
vim.opt.runtimepath:prepend('$LAZY_NVIM')
require('lazy').setup({
  spec = { $(recipe editors/nvim/README.md 'With lazy.nvim:' lua | sed "s|'URL'|'file://$HOME/origin'|") },
  git = { timeout = tonumber(vim.env.LAZY_SECONDS) },
})
LUA
    local server=.local/share/nvim/lazy/dynpar/target/release/dynpar
    local has_verdict="assert(vim.wait(120000, function()
        return vim.iter(vim.diagnostic.get()):any(function(it) return it.code == 'reachable' end)
    end), 'there is no verdict')"
    in_neovim "$has_verdict vim.cmd.help('dynpar')"
    rm "$server"

    # Here lazy.nvim's limit on a command is shorter than the build, as two minutes are for a real one.
    LAZY_SECONDS=0.1 in_neovim "vim.cmd('Lazy! build dynpar')"
    [[ -x $server ]] || die "the build did not outlast lazy.nvim's timeout."

    CARGO_FAILS=yes in_neovim "vim.cmd('Lazy! build dynpar')"
    grep -q 'cargo could not build dynpar' log || die "a build that fails is not reported: $(cat log)"
}
