local Editor = require('editor')
local expect = require('expect')

local HANDSHAKE = 'tests/models/handshake.dpp'
local TEXT = "table.concat(vim.fn.getline(1, '$'), '\\n')"
local PARSER = "require('dynpar.syntax').state"

local INDENTED = [[
root() {
  switch (1) {
  case 0:
    skip;
  default:
    for (k in 0..1) {
      atomic {
        assert try_lock(m), "no // comment {";
      }
    }
  }
  /* a comment
       of its own shape */
}]]

return function(test)
  test('highlighting, folds and indentation come from the grammar', function()
    local editor = Editor.open(HANDSHAKE)
    editor:await(PARSER, 'ready')
    editor:run('vim.treesitter.get_parser():parse()')
    editor:await('table.concat(vim.treesitter.get_captures_at_cursor(0))', 'comment')
    editor:await('{ vim.fn.foldlevel(3), vim.fn.foldlevel(7), vim.fn.foldclosed(7) }', { 0, 1, -1 })
    local flat = INDENTED:gsub('\n +', '\n'):gsub('\nof', '\n       of')
    editor:run(('vim.api.nvim_buf_set_lines(0, 0, -1, false, vim.split(%q, "\\n"))'):format(flat))
    editor:type('gg=G')
    editor:await(TEXT, INDENTED)
    editor:type('/try_lock<CR>')
    editor:await("vim.list_contains(vim.treesitter.get_captures_at_cursor(0), 'function.builtin')", true)
    editor:type('Goidle() {<CR>loop {<CR>skip;<CR>}<CR>}<Esc>')
    editor:await(TEXT, 'idle() {\n  loop {\n    skip;\n  }\n}')
  end)

  test('with a compiler that fails, verdicts and indentation still work', function()
    local editor = Editor.open(HANDSHAKE, { env = { CC = 'false', XDG_CACHE_HOME = vim.fn.tempname() } })
    editor:await(PARSER, 'failed')
    editor:await_signs('8✓')
    editor:type('5Goskip;<Esc>')
    editor:await("vim.fn.getline('.') == '  skip;'", true)
    editor:type(':checkhealth dynpar<CR>')
    editor:await(TEXT, 'No tree-sitter parser')
    editor:await(TEXT, 'Server: dynpar')
  end)

  test('a missing server says what to do, and a restart finds it', function()
    local editor = Editor.open(HANDSHAKE, { before = "vim.g.dynpar_path = '/no/such/dynpar'" })
    editor:await('vim.g.notices', 'Correct vim.g.dynpar_path')
    editor:type(':let g:dynpar_path = $DYNPAR<CR>:Dynpar restart<CR>')
    editor:await_signs('8✓')
    editor:type(':Dynpar restart<CR>')
    editor:await('vim.tbl_map(function(client) return client.id end, vim.lsp.get_clients())', { 2 })
    editor:await_signs('8✓')
    editor:type(':Dynpar witness<CR>')
    editor:await('vim.g.notices', 'no check of this model is known to fail')
  end)

  test('a server that dies takes its verdicts with it', function()
    local editor = Editor.open(HANDSHAKE)
    editor:await_signs('8✓')
    editor:await(PARSER, 'ready')
    local children = editor:get('vim.api.nvim_get_proc_children(vim.fn.getpid())')
    expect.equal(#children, 1)
    vim.uv.kill(children[1], 'sigkill')
    editor:await_signs()
    editor:await('vim.g.notices', ':Dynpar restart')
  end)

  test('a plugin manager may add the folder late', function()
    local before = "vim.opt.runtimepath:append(vim.fn.getcwd() .. '/editors/nvim') vim.cmd.runtime('plugin/dynpar.lua')"
    Editor.open(HANDSHAKE, { plugin = false, before = 'vim.go.loadplugins = false ' .. before }):await_signs('8✓')
  end)

  test(':help dynpar opens, and its tags are up to date', function()
    local editor = Editor.open(HANDSHAKE)
    editor:type(':help dynpar<CR>')
    editor:await('vim.fn.expand("%:t")', 'dynpar.txt')
    local folder = vim.fn.tempname()
    vim.fn.mkdir(folder)
    assert(vim.uv.fs_copyfile('editors/nvim/doc/dynpar.txt', folder .. '/dynpar.txt'))
    vim.cmd.helptags(folder)
    expect.equal(vim.fn.readfile('editors/nvim/doc/tags'), vim.fn.readfile(folder .. '/tags'))
  end)
end
