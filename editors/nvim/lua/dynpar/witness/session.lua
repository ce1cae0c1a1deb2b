-- One run on show: the selected step, its line in the model, and keeping up with edits.

local Split = require('dynpar.witness.split')
local filters = require('dynpar.witness.filter')
local server = require('dynpar.server')
local verdicts = require('dynpar.verdicts')

local api = vim.api
local spotlight = api.nvim_create_namespace('dynpar.witness.step')

---The sign and the colour of each way in which a run can be out of date.
---@type table<string, [string, string]?>
local STANDINGS = {
  safe = { '✓ ', 'DynparSafe' },
  unknown = { '? ', 'DynparUnknown' },
}

---@class dynpar.Session
---@field model integer The model's buffer.
---@field split dynpar.Split
---@field selected integer
---@field is_open boolean
---@field warning? string Why the run is not the current text's.
---@field warning_group? string
---@field subject dynpar.Subject
---@field filter dynpar.Filter
---@field stop_asking? fun()
local Session = {}
Session.__index = Session

---@param model integer
---@param witness dynpar.Witness
---@param subject dynpar.Subject
---@return dynpar.Session
function Session.open(model, witness, subject)
  local fields = { model = model, split = Split.open(witness), subject = subject, filter = {}, selected = 1 }
  local self = setmetatable(fields, Session)
  self.is_open = true
  self:draw(witness)
  self:listen()
  self:select(1)
  return self
end

function Session:close()
  if not self.is_open then
    return
  end
  self.is_open = false
  self:cancel_refresh()
  api.nvim_del_augroup_by_name('dynpar.witness')
  if api.nvim_buf_is_valid(self.model) then
    api.nvim_buf_clear_namespace(self.model, spotlight, 0, -1)
  end
  self.split:close()
end

function Session:listen()
  local group, run = api.nvim_create_augroup('dynpar.witness', {}), self.split.run
  ---@param event string
  ---@param filter vim.api.keyset.create_autocmd
  ---@param react fun(event: vim.api.keyset.create_autocmd.callback_args)
  local function on(event, filter, react)
    filter.group = group
    filter.callback = function(arguments)
      if api.nvim_win_is_valid(run.window) then
        react(arguments)
      end
    end
    api.nvim_create_autocmd(event, filter)
  end
  local close_soon = vim.schedule_wrap(function()
    self:close()
  end)
  on('WinClosed', { pattern = tostring(run.window) }, close_soon)
  on('BufUnload', { buffer = self.model }, close_soon)
  -- Otherwise :quit in the model's last window would leave the user in its witness.
  on('QuitPre', { buffer = self.model }, function()
    if #vim.fn.win_findbuf(self.model) == 1 then
      self:close()
    end
  end)
  on('CursorMoved', { buffer = run.buffer }, function()
    local line = vim.fn.line('.')
    if line ~= self.selected then
      local direction = line > self.selected and 1 or -1
      self:select(vim.fn.foldclosed(line) == -1 and line or self:offset(line - direction, direction, self.selected))
    end
  end)
  on('WinScrolled', {}, function()
    self.split:head(self.warning, self.warning_group)
  end)
  on('VimResized', {}, function()
    self:draw(self.split.original)
    self:show(self.selected)
  end)
  on('User', { pattern = 'DynparStatus' }, function(event)
    if event.data.buffer == self.model then
      self:refresh()
    end
  end)
end

---@param witness dynpar.Witness
function Session:draw(witness)
  self.split:draw(witness)
  self.split:narrow(filters.matches(self.filter, self.split.witness, self.split.lanes))
end

---Folds away the steps that do not match, and moves to the nearest one that does.
---@param filter dynpar.Filter
function Session:narrow(filter)
  self.filter = filter
  self.split:narrow(filters.matches(filter, self.split.witness, self.split.lanes))
  self:select(self:offset(self.selected - 1, 1, self:offset(self.selected, -1)))
end

---The step that is so many matching steps away, or else the last one on the way there.
---@param from integer
---@param count integer
---@param default? integer For when there is none on the way, in place of `from`.
---@return integer
function Session:offset(from, count, default)
  local direction, reached, left = count > 0 and 1 or -1, default or from, math.abs(count)
  for index = from + direction, direction > 0 and #self.split.matches or 1, direction do
    if left > 0 and self.split.matches[index] then
      reached, left = index, left - 1
    end
  end
  return reached
end

---Shows a step in the split, and marks its line in the model. The lines of an old run may have moved, so it marks none.
---@param index integer
function Session:show(index)
  local steps = self.split.witness.steps
  self.selected = math.max(1, math.min(#steps, index))
  self.split:reveal(self.selected)
  self.split:describe(self.selected)
  self.split:head(self.warning, self.warning_group)
  api.nvim_buf_clear_namespace(self.model, spotlight, 0, -1)
  if not self.warning then
    local step, lane = steps[self.selected], self.split.lanes.of_step[self.selected]
    api.nvim_buf_set_extmark(self.model, spotlight, step.range.start.line, 0, {
      line_hl_group = 'DynparStep',
      virt_text = { { (' ◀ %s %s'):format(lane.label, step.text), self.split.chart.captions[self.selected].group } },
      hl_mode = 'combine',
      priority = 1,
      strict = false,
    })
  end
end

---Shows a step, and brings the model's cursor to it.
---@param index integer
function Session:select(index)
  self:show(index)
  local window = api.nvim_get_current_buf() == self.model and 0 or vim.fn.bufwinid(self.model)
  if window ~= -1 and not self.warning then
    local start = self.split.witness.steps[self.selected].range.start
    local line = math.min(start.line + 1, api.nvim_buf_line_count(self.model))
    api.nvim_win_set_cursor(window, { line, server.column(self.model, start) })
    api.nvim_win_call(window, function()
      vim.cmd.normal({ 'zv', bang = true })
    end)
  end
end

---@param state string
---@param message string
function Session:stand(state, message)
  local look = STANDINGS[state] or { '', 'DynparChecking' }
  self.warning, self.warning_group = state ~= 'current' and look[1] .. message or nil, look[2]
  self:show(self.selected)
end

function Session:cancel_refresh()
  if self.stop_asking then
    self.stop_asking()
  end
end

---The server knows what this is a run of, and finds that again in the edited text.
function Session:refresh()
  self:cancel_refresh()
  if not api.nvim_buf_is_loaded(self.model) then
    return
  elseif not server.client(self.model) then
    return self:stand('gone', 'No verdict: the server has stopped.')
  elseif not verdicts.status(self.model) then
    return self:stand('checking', 'Checking the edited model…')
  end
  self.stop_asking = server.follow(self.model, { subject = self.subject, refresh = true }, function(followed)
    if api.nvim_win_is_valid(self.split.run.window) then
      self.subject = followed.subject
      if followed.witness and not vim.deep_equal(followed.witness, self.split.original) then
        self:draw(followed.witness)
      end
      self:stand(followed.state, followed.message)
    end
  end)
end

return Session
