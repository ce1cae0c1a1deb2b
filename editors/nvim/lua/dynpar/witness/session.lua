-- One check's witness on show: the selected step, its line in the model, and keeping up with edits.

local Split = require('dynpar.witness.split')
local server = require('dynpar.server')
local verdicts = require('dynpar.verdicts')

local api = vim.api
local anchors = api.nvim_create_namespace('dynpar.witness.anchor')
local spotlight = api.nvim_create_namespace('dynpar.witness.step')

---@class dynpar.Session
---@field model integer The model's buffer.
---@field split dynpar.Split
---@field selected integer
---@field is_open boolean
---@field warning? string Why the run is not the current text's.
---@field warning_group? string
---@field rank? { index: integer, of: integer } The check's place among all, for when its line is replaced.
local Session = {}
Session.__index = Session

---@param model integer
---@param witness dynpar.Witness
---@return dynpar.Session
function Session.open(model, witness)
  local self = setmetatable({ model = model, split = Split.open(witness), selected = 1, is_open = true }, Session)
  self:anchor(witness.check.range.start)
  self:locate((verdicts.status(model) or {}).checks or {})
  self:listen()
  self:select(1)
  return self
end

function Session:close()
  if not self.is_open then
    return
  end
  self.is_open = false
  api.nvim_del_augroup_by_name('dynpar.witness')
  if api.nvim_buf_is_valid(self.model) then
    api.nvim_buf_clear_namespace(self.model, anchors, 0, -1)
    api.nvim_buf_clear_namespace(self.model, spotlight, 0, -1)
  end
  self.split:close()
end

function Session:listen()
  local group, run = api.nvim_create_augroup('dynpar.witness', {}), self.split.run
  ---@param event string
  ---@param filter vim.api.keyset.create_autocmd
  ---@param react fun()
  local function on(event, filter, react)
    filter.group = group
    filter.callback = function()
      if api.nvim_win_is_valid(run.window) then
        react()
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
    if vim.fn.line('.') ~= self.selected then
      self:select(vim.fn.line('.'))
    end
  end)
  on('WinScrolled', {}, function()
    self.split:head(self.warning, self.warning_group)
  end)
  on('VimResized', {}, function()
    self.split:draw(self.split.witness)
    self:show(self.selected)
  end)
  on('User', { pattern = 'DynparStatus' }, function()
    self:refresh()
  end)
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

---@param start lsp.Position
function Session:anchor(start)
  local column = server.column(self.model, start)
  api.nvim_buf_set_extmark(self.model, anchors, start.line, column, { id = 1, strict = false })
end

---Finds the check again: the nearest of its kind on the anchor's line, or else the one of its rank.
---@param checks dynpar.Check[]
---@return dynpar.Check?
function Session:locate(checks)
  local kind = self.split.witness.check.kind
  local line, column = unpack(api.nvim_buf_get_extmark_by_id(self.model, anchors, 1, {}))
  local found, least = self.rank and self.rank.of == #checks and self.rank.index or nil, math.huge
  for index, check in ipairs(checks) do
    if check.kind == kind and check.range.start.line == line then
      local distance = math.abs(server.column(self.model, check.range.start) - column)
      if distance < least then
        found, least = index, distance
      end
    end
  end
  local check = found and checks[found]
  if not (found and check and check.kind == kind) then
    return nil
  end
  self.rank = { index = found, of = #checks }
  self:anchor(check.range.start)
  return check
end

---@param warning? string
---@param group? string
function Session:stand(warning, group)
  self.warning, self.warning_group = warning, group
  self:show(self.selected)
end

---@param status? dynpar.Status
---@param check? dynpar.Check
---@return string warning
---@return string? group
local function standing(status, check)
  if check and check.verdict == 'safe' then
    local why = check.reached == false and 'but only because no run reaches it' or 'for any number of threads'
    return ('✓ Now safe, %s. This run used to break it.'):format(why), 'DynparSafe'
  elseif check and check.verdict == 'unknown' then
    return '? Now unknown: ' .. (check.reason or 'not decided'), 'DynparUnknown'
  elseif check or not status or status.state == 'checking' then
    return '… Checking the edited model'
  end
  return #status.checks > 0 and 'This check is gone.' or 'No verdict: the model has errors, or no checks.'
end

function Session:refresh()
  if not api.nvim_buf_is_loaded(self.model) then
    return
  elseif not server.client(self.model) then
    return self:stand('No verdict: the server has stopped.')
  end
  local status = verdicts.status(self.model)
  local check = status and self:locate(status.checks)
  if not (status and check and check.verdict == 'reachable') then
    return self:stand(standing(status, check))
  end
  server.witness(self.model, check.range.start, function(witness)
    if not (self.is_open and api.nvim_win_is_valid(self.split.run.window)) or verdicts.status(self.model) ~= status then
      return
    elseif witness then
      if not vim.deep_equal(witness, self.split.witness) then
        self.split:draw(witness)
      end
      self:stand(nil)
    elseif status.state == 'done' then
      self:stand('It still fails, but has no run to show.')
    end
  end)
end

return Session
