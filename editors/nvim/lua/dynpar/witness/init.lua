-- The ways into a witness. At most one is on show.

local server = require('dynpar.server')

local M = {}

---@type dynpar.Session?
local session

---The session, if the user is in its model or in one of its windows.
---@return dynpar.Session?
local function current()
  local buffer = vim.api.nvim_get_current_buf()
  local is_inside = vim.startswith(vim.api.nvim_buf_get_name(buffer), 'dynpar://')
  return session and session.is_open and (is_inside or session.model == buffer) and session or nil
end

---@param model integer
---@param witness dynpar.Witness
---@return dynpar.Session
local function show(model, witness)
  M.close()
  local opened = require('dynpar.witness.session').open(model, witness)
  require('dynpar.witness.keys')(opened)
  session = opened
  return opened
end

---@param model integer
---@param witness dynpar.Witness
local function enter(model, witness)
  vim.api.nvim_set_current_win(show(model, witness).split.run.window)
end

---Fetches the witness of the failing check nearest to the cursor, or says why there is none.
---@param use fun(model: integer, witness: dynpar.Witness)
local function at_cursor(use)
  local model = vim.api.nvim_get_current_buf()
  local check = require('dynpar.verdicts').nearest_failure(model, vim.fn.line('.') - 1)
  if not check then
    local reason = server.client(model) and 'no check of this model is known to fail, so there is no witness'
      or 'no server is attached to this buffer. See :checkhealth dynpar'
    return vim.notify('dynpar: ' .. reason, vim.log.levels.WARN)
  end
  server.witness(model, check.range.start, function(witness)
    if witness then
      use(model, witness)
    else
      vim.notify('dynpar: the check fails, but the server has no run to show', vim.log.levels.WARN)
    end
  end)
end

function M.open()
  local open = current()
  if open and open.model ~= vim.api.nvim_get_current_buf() then
    vim.api.nvim_set_current_win(open.split.run.window)
  else
    at_cursor(enter)
  end
end

function M.close()
  if session then
    session:close()
  end
  session = nil
end

---Moves through the witness from the model's buffer, opening it first if need be.
---@param count integer
function M.step(count)
  local open = current()
  if open then
    open:select(open.selected + count)
  else
    at_cursor(function(model, witness)
      show(model, witness):select(count > 0 and count or #witness.steps + 1 + count)
    end)
  end
end

---Stands in for the server's command, which would open the run as a text file. With no run, the server says why.
---@param command lsp.Command
---@param buffer integer
function M.intercept(command, buffer)
  local uri, position = unpack(command.arguments or {})
  local model = vim.uri_to_bufnr(uri --[[@as string]])
  server.witness(model, position --[[@as lsp.Position]], function(witness)
    local client = server.client(buffer)
    if witness then
      enter(model, witness)
    elseif client then
      client:request('workspace/executeCommand', { command = command.command, arguments = command.arguments })
    end
  end)
end

---@param model integer
---@param witness dynpar.Witness
local function list_steps(model, witness)
  local lanes, items = require('dynpar.witness.lanes')(witness), {}
  for index, step in ipairs(witness.steps) do
    local start, text = step.range.start, ('%s %s'):format(lanes.of_step[index].label, step.text)
    items[index] = { bufnr = model, lnum = start.line + 1, col = server.column(model, start) + 1, text = text }
  end
  M.close()
  local title = ('Witness of line %d'):format(witness.check.range.start.line + 1)
  vim.fn.setqflist({}, ' ', { title = title, items = items })
  vim.cmd('botright copen')
end

function M.quickfix()
  local open = current()
  if open and not open.warning then
    list_steps(open.model, open.split.witness)
  elseif open and open.model ~= vim.api.nvim_get_current_buf() then
    vim.notify('dynpar: the model has changed since this run', vim.log.levels.WARN)
  else
    at_cursor(list_steps)
  end
end

return M
