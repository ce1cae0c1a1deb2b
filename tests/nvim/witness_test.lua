local Editor = require('editor')
local expect = require('expect')

local HANDSHAKE = 'tests/models/handshake.dpp'
local MODEL_LINE = "vim.fn.line('.', vim.fn.bufwinid(1))"
local CURSOR_TEXT = "vim.fn.getline('.')"
local HEADING = "vim.fn.getwinvar(vim.fn.bufwinnr('dynpar://witness'), '&winbar')"
local MEMORY = "table.concat(vim.fn.getbufline('dynpar://memory', 1, '$'), '\\n')"

local STATUS_LINE = "vim.fn.getwinvar(vim.fn.bufwinnr('dynpar://witness'), '&statusline')"
local UNFOLDED = [[vim.fn.eval("filter(range(1, line('$')), 'foldclosed(v:val) < 0')")]]

---Keeps what nvim-dap would be given.
local DAP = [[package.loaded.dap = { adapters = {}, run = function(launch)
  vim.g.launched = { adapter = require('dap').adapters[launch.type], launch = launch } end }]]

---Starts the adapter as nvim-dap would, and waits until it has the run.
local function launch(launched)
  local said = ''
  local adapter = vim.system({ launched.adapter.command, unpack(launched.adapter.args) }, {
    stdin = true,
    stdout = function(_, more)
      said = said .. (more or '')
    end,
  })
  for seq, request in ipairs({ { 'initialize', { adapterID = 'dynpar' } }, { 'launch', launched.launch } }) do
    local body = vim.json.encode({ seq = seq, type = 'request', command = request[1], arguments = request[2] })
    adapter:write(('Content-Length: %d\r\n\r\n%s'):format(#body, body))
  end
  expect.becomes(function()
    return said
  end, 'This run fails with 2 threads')
  adapter:write(nil)
end

local function open_failing()
  local editor = Editor.open(HANDSHAKE)
  editor:type('13G0f1r28G^')
  editor:await_signs('8✗')
  editor:await_done()
  return editor
end

return function(test)
  test('a bug is typed, marked, explained by its witness, and mended', function()
    local editor = Editor.open(HANDSHAKE)
    editor:await_signs('8✓')
    editor:type('13Gccparent.answer = 2;')
    editor:await_signs('8✗')
    editor:await_failures(8)
    editor:await_done()

    editor:type('<Esc>6G0fwfw')
    editor:await_hover('i(order,1) o(answer,2)')

    editor:type('8G^')
    editor:code_action('Show witness')
    editor:await('vim.bo.filetype', 'dynpar-witness')
    editor:await(HEADING, 'worker')
    editor:type('/reads answer<CR>')
    editor:await(MODEL_LINE, 8)
    editor:type('gd')
    editor:await(CURSOR_TEXT, 'writes parent.answer = 2')
    editor:await(MODEL_LINE, 13)
    editor:await(MEMORY, 'answer = 0 → 2')
    editor:type('[t<CR>')
    editor:await("{ vim.fn.bufnr(), vim.fn.line('.') }", { 1, 12 })
    editor:type(']w')
    editor:await(MODEL_LINE, 13)
    editor:type('2[w')
    editor:await(MODEL_LINE, 7)

    editor:type('13G0f2r1')
    editor:await_signs('8✓')
    editor:await_failures()
    editor:await(HEADING, 'Now safe, for any number of threads')
    expect.equal(editor:get('vim.v.errmsg .. vim.g.notices'), '')
  end)

  test('with no plugin, the witness is a text file whose steps lead to the source', function()
    local before = [[vim.filetype.add({ extension = { dpp = 'dynpar' } })
      vim.lsp.config('plain', { cmd = { vim.env.DYNPAR, 'lsp' }, filetypes = { 'dynpar' } })
      vim.lsp.enable('plain')]]
    local editor = Editor.open(HANDSHAKE, { plugin = false, before = before })
    editor:type('13G0f1r28G^')
    editor:await_failures(8)
    editor:code_action('Show witness')
    editor:await("vim.fn.search('parent.answer = 2') > 0 and vim.fn.bufnr() ~= 1", true)
    editor:run('vim.lsp.buf.definition()')
    editor:await("{ vim.fn.bufnr(), vim.fn.line('.') }", { 1, 13 })
    editor:type('f2r1')
    editor:await_failures()
  end)

  test('the witness follows its check through edits and errors', function()
    local editor = open_failing()
    editor:type(']w')
    editor:await(HEADING, 'worker')
    editor:type('5Goassert order == 0;<Esc>o(<Esc>')
    editor:await(HEADING, 'the model has errors')
    editor:await_signs()
    editor:type('dd')
    editor:await_signs('6✓', '9✗')
    editor:await(HEADING, 'worker')
    editor:type('99]w')
    editor:await(MODEL_LINE, 9)
    editor:type('dd')
    editor:await(HEADING, 'This check is gone')
    editor:type(':Dynpar close<CR>')
    editor:await('#vim.api.nvim_list_wins()', 1)
    expect.equal(editor:get('vim.v.errmsg'), '')
  end)

  test('the witness follows its check through a swap, and says when it is gone', function()
    local editor = open_failing()
    editor:type('oassert order == 1;<Esc>')
    editor:await_signs('8✗', '9✓')
    editor:type(']w')
    editor:await(HEADING, 'worker')
    local swaps = { { '8Gddp', 9 }, { ':9move 7<CR>', 8 }, { ':call setline(8, reverse(getline(8, 9)))<CR>', 9 } }
    for _, swap in ipairs(swaps) do
      editor:type(swap[1])
      editor:await_failures(swap[2])
      editor:await(HEADING, 'worker')
      editor:type('99]w')
      editor:await(MODEL_LINE, swap[2])
    end
    editor:type('ccassert answer != 1;<Esc>')
    editor:await(HEADING, 'This check is gone. In its place: safe')
  end)

  test('a witness is narrowed by thread, variable and text, and counts what is hidden', function()
    local editor = open_failing()
    editor:type(':Dynpar witness<CR>')
    editor:await('vim.bo.filetype', 'dynpar-witness')
    editor:type(':Dynpar filter variable=answer<CR>')
    editor:await(UNFOLDED, { 4, 5 })
    editor:await(STATUS_LINE, 'step 4 of 6, 4 hidden')
    editor:type('ft')
    editor:await(UNFOLDED, { 4 })
    editor:type('faf/READS<CR>')
    editor:await(UNFOLDED, { 3, 5 })
    editor:type('k')
    editor:await(STATUS_LINE, 'step 3 of 6, 4 hidden')
    editor:type('gd')
    editor:await(UNFOLDED, { 2, 3, 5 })
    editor:type('2]w')
    editor:await(STATUS_LINE, 'step 5 of 6, 4 hidden')
    editor:type(':Dynpar filter thread=worker<CR>')
    editor:await(UNFOLDED, { 3, 4 })
  end)

  test('a run that gets to a statement opens in the same view', function()
    local editor = Editor.open(HANDSHAKE)
    editor:await_done()
    editor:type('13G^')
    editor:code_action('Show a run')
    editor:await('vim.bo.filetype', 'dynpar-witness')
    editor:type('G')
    editor:await(CURSOR_TEXT, '◆ gets here')
    editor:await(MODEL_LINE, 13)
    editor:type('q12GOawait false;<Esc>j:Dynpar run<CR>')
    editor:await('vim.g.notices', 'no run gets here')
  end)

  test('a witness is saved, opened and debugged, and says at which step it stops fitting', function()
    local editor, file = open_failing(), vim.fn.tempname() .. ' bug.json'
    editor:type((':Dynpar save %s<CR>'):format(file))
    editor:await('vim.g.notices', 'saved')
    editor:type((':Dynpar save %s<CR>'):format(file))
    editor:await('vim.g.notices', ':Dynpar! save replaces it')
    editor:run(DAP)
    editor:type((':Dynpar debug %s<CR>'):format(file))
    editor:await('(vim.g.launched or { launch = {} }).launch.witness', file)
    launch(editor:get('vim.g.launched'))

    editor:type((':Dynpar open %s<CR>'):format(file))
    editor:await('vim.bo.filetype', 'dynpar-witness')
    editor:type('<CR>13G0f2r1')
    editor:await(HEADING, 'no longer fits, at step 4 of 6')
    editor:type((':Dynpar close<CR>:Dynpar open %s<CR>'):format(file))
    editor:await('vim.g.notices', 'no longer fits, at step 4 of 6')
  end)

  test('quitting the model closes its witness too', function()
    local editor = open_failing()
    editor:type(':tabnew<CR>gt]w')
    editor:await(HEADING, 'worker')
    editor:type(':quit!<CR>')
    editor:await('#vim.api.nvim_list_wins()', 1)
  end)

  test('a witness goes to the quickfix list', function()
    local editor = open_failing()
    editor:type(':Dynpar quickfix<CR>')
    editor:await('vim.bo.filetype', 'qf')
    local lines = editor:get('vim.tbl_map(function(item) return item.lnum end, vim.fn.getqflist())')
    expect.equal(lines, { 6, 7, 12, 13, 8, 8 })
  end)

  test('a step of a witness with 251 threads is scrolled into sight', function()
    local editor = Editor.open('tests/models/relay.dpp')
    editor:await_signs('6✗', '11✓')
    editor:await_done()
    editor:type(':Dynpar witness<CR>')
    editor:await(HEADING, '251 columns')
    editor:type('/writes count = 200<CR>')
    editor:await(MEMORY, 'count = 199 → 200')
    editor:await('vim.fn.winsaveview().leftcol > 0', true)
    editor:type('q')
    editor:await('#vim.api.nvim_list_wins()', 1)
  end)
end
