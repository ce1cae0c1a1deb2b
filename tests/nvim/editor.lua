-- A Neovim in a process of its own, driven by keys, so that its events fire as they do for a user.

local expect = require('expect')

local Editor = {}
Editor.__index = Editor

local running = {}

---The plugin is installed as its README says: by a link in a package folder. `options.before` is the user's init.lua.
---@param model? string
---@param options? { before?: string, plugin?: boolean, settings?: table, env?: table<string, string> }
function Editor.open(model, options)
  options = options or {}
  local site = vim.fn.tempname()
  vim.fn.mkdir(site .. '/pack/test/start', 'p')
  if options.plugin ~= false then
    assert(vim.uv.fs_symlink(vim.fn.getcwd() .. '/editors/nvim', site .. '/pack/test/start/dynpar'))
  end
  local init = ([[
    vim.o.columns, vim.o.lines = 120, 40
    vim.opt.packpath:prepend(%q)
    vim.g.dynpar_path = vim.env.DYNPAR
    vim.g.notices = ''
    vim.notify = function(message) vim.g.notices = vim.g.notices .. message .. '\n' end
    vim.ui.select = function(items, select, choose)
      choose(vim.iter(items):find(function(item) return select.format_item(item):find(vim.g.choice, 1, true) end))
    end
    %s]]):format(site, options.before or '')
  if options.settings then
    init = ('%s\nvim.lsp.config("dynpar", %s)'):format(init, vim.inspect({ settings = { dynpar = options.settings } }))
  end
  vim.fn.writefile(vim.split(init, '\n'), site .. '/init.lua')
  local command = { vim.v.progpath, '--embed', '--headless', '-n', '-i', 'NONE', '-u', site .. '/init.lua', model }
  local self = setmetatable({ channel = vim.fn.jobstart(command, { rpc = true, env = options.env }) }, Editor)
  table.insert(running, self)
  self:await('vim.v.vim_did_enter', 1)
  return self
end

function Editor:run(code)
  local result = vim.rpcrequest(self.channel, 'nvim_exec_lua', code, {})
  if result == vim.NIL then
    return nil
  end
  return result
end

function Editor:get(expression)
  return self:run('return ' .. expression)
end

function Editor:await(expression, expected)
  expect.becomes(function()
    return self:get(expression)
  end, expected)
end

function Editor:type(keys)
  vim.rpcrequest(self.channel, 'nvim_input', keys)
end

---Runs the code action at the cursor whose title contains this.
function Editor:code_action(title)
  self:run(('vim.g.choice = %q; vim.lsp.buf.code_action()'):format(title))
end

---Waits for the model's verdict signs, such as "8✓".
function Editor:await_signs(...)
  self:await([[vim.tbl_map(
    function(mark) return (mark[2] + 1) .. vim.trim(mark[4].sign_text) end,
    vim.api.nvim_buf_get_extmarks(1, vim.api.nvim_create_namespace('dynpar.verdicts'), 0, -1, { details = true }))]],
    { ... })
end

---Waits for the end of the model's check, after which no witness changes.
function Editor:await_done()
  self:await("(require('dynpar.verdicts').status(1) or {}).state", 'done')
end

---Presses K until the hover contains this, since the server cuts a hover that a busy machine has made late.
function Editor:await_hover(text)
  local shown = "table.concat(vim.fn.getbufline(vim.fn.winbufnr(vim.b.lsp_floating_preview or -1), 1, '$'))"
  expect.becomes(function()
    self:run('pcall(vim.api.nvim_win_close, vim.b.lsp_floating_preview, true)')
    self:type('K')
    self:await(shown .. " ~= ''", true)
    return self:get(shown)
  end, text)
end

---Waits for the model's diagnostics of failing checks, by their lines.
function Editor:await_failures(...)
  self:await([[vim.iter(vim.diagnostic.get(1))
    :map(function(diagnostic) return diagnostic.code == 'reachable' and diagnostic.lnum + 1 or nil end):totable()]],
    { ... })
end

function Editor.describe_all()
  return vim.iter(running):map(function(editor)
    return select(2, pcall(editor.get, editor, [[vim.g.notices .. vim.fn.execute('messages')]]))
  end):join('\n')
end

function Editor.stop_all()
  for _, editor in ipairs(running) do
    vim.fn.jobstop(editor.channel)
  end
  running = {}
end

return Editor
