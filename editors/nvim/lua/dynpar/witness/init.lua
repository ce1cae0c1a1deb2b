-- The ways into a witness, and what can be done with the one on show. There is at most one.

local saved = require('dynpar.witness.saved')
local server = require('dynpar.server')
local verdicts = require('dynpar.verdicts')

local M = {}

---@type dynpar.Session?
local session

---Cancels the search for a run that has been asked for.
---@type fun()?
local stop_asking

---@alias dynpar.Use fun(model: integer, witness: dynpar.Witness, subject: dynpar.Subject)

---@param message string
local function warn(message)
  vim.notify('dynpar: ' .. message, vim.log.levels.WARN)
end

---The session, if the user is in its model or in one of its windows.
---@return dynpar.Session?
local function current()
  local buffer = vim.api.nvim_get_current_buf()
  local is_inside = vim.startswith(vim.api.nvim_buf_get_name(buffer), 'dynpar://')
  return session and session.is_open and (is_inside or session.model == buffer) and session or nil
end

---@return integer
local function current_model()
  local open = current()
  return open and open.model or vim.api.nvim_get_current_buf()
end

---@param model integer
---@param witness dynpar.Witness
---@param subject dynpar.Subject
---@return dynpar.Session
local function show(model, witness, subject)
  M.close()
  local opened = require('dynpar.witness.session').open(model, witness, subject)
  require('dynpar.witness.keys')(opened)
  session = opened
  return opened
end

---@param model integer
---@param witness dynpar.Witness
---@param subject dynpar.Subject
local function enter(model, witness, subject)
  vim.api.nvim_set_current_win(show(model, witness, subject).split.run.window)
end

---Fetches a run of the subject, or says why there is none.
---@param model integer
---@param subject dynpar.Subject
---@param use dynpar.Use
local function fetch(model, subject, use)
  if stop_asking then
    stop_asking()
  end
  local status = verdicts.status(model)
  stop_asking = server.follow(model, { subject = subject }, function(followed)
    if followed.choices then
      local options = { prompt = followed.message }
      options.format_item = function(choice)
        return choice.label
      end
      vim.ui.select(followed.choices, options, function(choice)
        if choice then
          fetch(model, choice.subject, use)
        end
      end)
    elseif followed.witness then
      use(model, followed.witness, followed.subject)
      if session and session.is_open and verdicts.status(model) ~= status then
        session:refresh()
      end
    else
      warn(followed.message)
    end
  end)
end

---Fetches the witness of the failing check nearest to the cursor.
---@param use dynpar.Use
local function at_cursor(use)
  local model = vim.api.nvim_get_current_buf()
  local check = verdicts.nearest_failure(model, vim.fn.line('.') - 1)
  if check then
    fetch(model, { kind = 'check', position = check.range.start }, use)
  elseif (verdicts.status(model) or {}).state == 'idle' then
    warn('this text has not been checked, so there is no witness. :Dynpar check does that')
  elseif server.required(model) then
    warn('no check of this model is known to fail, so there is no witness')
  end
end

function M.open()
  local open = current()
  if open and open.model ~= vim.api.nvim_get_current_buf() then
    vim.api.nvim_set_current_win(open.split.run.window)
  else
    at_cursor(enter)
  end
end

---Opens a run that gets to the statement at the cursor.
function M.run()
  local model = vim.api.nvim_get_current_buf()
  local client = server.required(model)
  if client then
    local position = vim.lsp.util.make_position_params(0, client.offset_encoding --[[@as 'utf-16']]).position
    vim.api.nvim_echo({ { 'dynpar: looking for a run; :Dynpar close gives up' } }, false, {})
    fetch(model, { kind = 'statement', position = position }, function(...)
      vim.api.nvim_echo({ { '' } }, false, {})
      enter(...)
    end)
  end
end

---@param file string
function M.open_saved(file)
  local model = current_model()
  fetch(model, { kind = 'saved', path = saved.path(model, file) }, enter)
end

---Saves the run on show, even an old one, or else the witness at the cursor.
---@param file string
---@param overwrite boolean
function M.save(file, overwrite)
  ---@param model integer
  ---@param witness dynpar.Witness
  local function save(model, witness)
    saved.save(model, witness, saved.path(model, file), overwrite)
  end
  local open = current()
  if open then
    save(open.model, open.split.original)
  else
    at_cursor(save)
  end
end

---Debugs a saved witness, or else the one on show, or else the one at the cursor.
---@param file string
function M.debug(file)
  ---@param model integer
  ---@param witness dynpar.Witness
  ---@param subject dynpar.Subject
  local function start(model, witness, subject)
    if witness.check.kind == 'run' then
      return warn('only a run that fails a check can be debugged')
    end
    local run = subject.path and { witness = subject.path, line = subject.line }
    require('dynpar.debug')(model, run or { line = witness.check.range.start.line + 1 })
  end
  local open, model = current(), current_model()
  if file ~= '' then
    fetch(model, { kind = 'saved', path = saved.path(model, file) }, start)
  elseif open then
    fetch(model, open.subject, start)
  else
    at_cursor(start)
  end
end

---@param query string
function M.filter(query)
  local open = current()
  if open then
    open:narrow(require('dynpar.witness.filter').parse(query))
  else
    warn('no witness is open')
  end
end

function M.close()
  if stop_asking then
    stop_asking()
  end
  if session then
    session:close()
  end
  session, stop_asking = nil, nil
end

---Moves through the witness from the model's buffer, opening it first if need be.
---@param count integer
function M.step(count)
  local open = current()
  if open then
    open:select(open:offset(open.selected, count))
  else
    at_cursor(function(model, witness, subject)
      show(model, witness, subject):select(count > 0 and count or #witness.steps + 1 + count)
    end)
  end
end

---Stands in for the server's commands, which would open the run as a text file.
---@param command lsp.Command
function M.intercept(command)
  local uri, position = unpack(command.arguments or {})
  local kind = command.command == 'dynpar.showRun' and 'statement' or 'check'
  fetch(vim.uri_to_bufnr(uri --[[@as string]]), { kind = kind, position = position --[[@as lsp.Position]] }, enter)
end

---@param model integer
---@param original dynpar.Witness
local function list_steps(model, original)
  local witness = require('dynpar.witness.rows').with_waiters(original)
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
    list_steps(open.model, open.split.original)
  elseif open and open.model ~= vim.api.nvim_get_current_buf() then
    warn('the model has changed since this run')
  else
    at_cursor(list_steps)
  end
end

return M
