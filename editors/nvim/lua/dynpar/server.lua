-- Finding the language server, and talking to it.

local checkout = require('dynpar.checkout')

local M = {}

---The setting if there is one, or else a program on PATH, or else the one built in the plugin's checkout.
---@return string
function M.find()
  if vim.g.dynpar_path then
    return vim.fs.normalize(vim.g.dynpar_path)
  end
  for _, program in ipairs({ 'dynpar', checkout('target/release/dynpar'), checkout('target/debug/dynpar') }) do
    if vim.fn.executable(program) == 1 then
      return vim.fn.exepath(program)
    end
  end
  return 'dynpar'
end

---The program that Neovim will start, with the user's own configuration applied.
---@return string?
function M.program()
  local configs = vim.lsp.config --[[@as table<string, vim.lsp.Config?>]]
  local cmd = (configs.dynpar or {}).cmd
  return type(cmd) == 'table' and cmd[1] or nil
end

---Why the server cannot start, and what to do about it.
---@return string?
function M.problem()
  local program = M.program()
  if not program or vim.fn.executable(program) == 1 then
    return nil
  end
  local remedy = vim.g.dynpar_path and 'Correct vim.g.dynpar_path'
    or ('Run `cargo build --release` in %s, or set vim.g.dynpar_path'):format(checkout(''))
  return ('cannot run the server `%s`. %s; then :Dynpar restart.'):format(program, remedy)
end

---@param buffer integer
---@return vim.lsp.Client?
function M.client(buffer)
  return vim.lsp.get_clients({ name = 'dynpar', bufnr = buffer })[1]
end

---The witness of the check at a position. There is none if the text changes before the answer comes.
---@param buffer integer
---@param position lsp.Position
---@param on_answer fun(witness?: dynpar.Witness)
function M.witness(buffer, position, on_answer)
  local client = M.client(buffer)
  if not client then
    return on_answer(nil)
  end
  local version = vim.lsp.util.buf_versions[buffer]
  local params = { textDocument = { uri = vim.uri_from_bufnr(buffer) }, position = position }
  client:request('dynpar/witness', params, function(_, witness)
    local is_fresh = vim.api.nvim_buf_is_loaded(buffer) and vim.lsp.util.buf_versions[buffer] == version
    on_answer(is_fresh and witness or nil)
  end, buffer)
end

---The byte column of one of the server's positions.
---@param buffer integer
---@param position lsp.Position
---@return integer
function M.column(buffer, position)
  local client = M.client(buffer)
  local line = vim.api.nvim_buf_get_lines(buffer, position.line, position.line + 1, false)[1] or ''
  local encoding = client and client.offset_encoding or 'utf-16'
  return vim.str_byteindex(line, encoding --[[@as 'utf-16']], position.character, false)
end

function M.restart()
  for _, client in ipairs(vim.lsp.get_clients({ name = 'dynpar' })) do
    client:stop()
  end
  -- Enabling it again makes Neovim read lsp/dynpar.lua again, which looks for the program.
  vim.lsp.enable('dynpar')
  local problem = M.problem()
  if problem then
    vim.notify('dynpar: ' .. problem, vim.log.levels.ERROR)
  else
    vim.cmd.doautoall('nvim.lsp.enable FileType')
  end
end

---@param code integer
---@param signal integer
---@param client_id integer
function M.exited(code, signal, client_id)
  require('dynpar.verdicts').forget(client_id)
  if code ~= 0 or (signal ~= 0 and signal ~= 15) then
    local advice = 'dynpar: the server has stopped. :Dynpar restart starts it again; its log is %s'
    vim.notify(advice:format(vim.lsp.log.get_filename()), vim.log.levels.ERROR)
  end
end

return M
