-- The two windows of a witness: the run, and beside it the memory.

local chart_text = require('dynpar.witness.chart')
local memory_text = require('dynpar.witness.memory')
local rows = require('dynpar.witness.rows')

local api = vim.api
local colours = api.nvim_create_namespace('dynpar.witness.colours')
local selection = api.nvim_create_namespace('dynpar.witness.selection')

local MEMORY_WIDTH = 30
---On a narrower screen, the run needs all of it.
local ROOM_FOR_MEMORY = 80
---An old run loses its colours.
local FADED = ('Thread1,Thread2,Thread3,Thread4,Reachable,Linked'):gsub('%w+', 'Dynpar%0:DynparFaint')

---@class dynpar.Pane
---@field buffer integer
---@field window integer

---@class dynpar.Split
---@field run dynpar.Pane
---@field memory? dynpar.Pane
---@field original dynpar.Witness As the server sent it.
---@field witness dynpar.Witness With a step for each line of the buffer.
---@field lanes dynpar.Lanes
---@field chart dynpar.Chart
---@field matches boolean[] Whether each step passes the filter.
---@field exception? integer The step that is on show though it does not, because it is selected.
---@field hidden integer
local Split = {}
Split.__index = Split

---@param name string
---@param placement vim.api.keyset.win_config
---@return dynpar.Pane
local function open_pane(name, placement)
  local buffer = api.nvim_create_buf(false, true)
  api.nvim_buf_set_name(buffer, 'dynpar://' .. name)
  vim.bo[buffer].bufhidden = 'wipe'
  vim.bo[buffer].undolevels = -1
  local window = api.nvim_open_win(buffer, false, vim.tbl_extend('error', placement, { style = 'minimal' }))
  local options = vim.wo[window][0]
  options.wrap, options.foldenable, options.winfixbuf, options.winfixheight = false, false, true, true
  return { buffer = buffer, window = window }
end

---@param pane dynpar.Pane
---@param lines string[]
local function fill(pane, lines)
  api.nvim_buf_clear_namespace(pane.buffer, -1, 0, -1)
  vim.bo[pane.buffer].modifiable = true
  api.nvim_buf_set_lines(pane.buffer, 0, -1, false, lines)
  vim.bo[pane.buffer].modifiable = false
end

---Opens the windows, with room for a witness that is then to be drawn.
---@param witness dynpar.Witness
---@return dynpar.Split
function Split.open(witness)
  local height = math.min(math.max(#witness.steps + #(witness.waiting or {}) + 2, 8), math.floor(vim.o.lines * 0.45))
  local run = open_pane('witness', { split = 'below', win = -1, height = height })
  local self = setmetatable({ run = run }, Split)
  if vim.o.columns >= ROOM_FOR_MEMORY then
    local width = math.min(MEMORY_WIDTH, math.floor(vim.o.columns * 0.3))
    self.memory = open_pane('memory', { split = 'right', win = run.window, width = width })
    local options = vim.wo[self.memory.window][0]
    options.winbar, options.statusline, options.winfixwidth = 'memory after this step', ' ', true
  end
  local options = vim.wo[run.window][0]
  options.number, options.cursorline, options.sidescrolloff = true, true, 8
  options.foldenable, options.foldmethod, options.foldminlines, options.fillchars = true, 'manual', 0, 'fold: '
  options.foldtext = "'⋯ ' . (v:foldend - v:foldstart + 1) . ' hidden'"
  vim.bo[run.buffer].filetype = 'dynpar-witness'
  api.nvim_buf_call(run.buffer, function()
    vim.cmd.syntax('match DynparLines /[│┊─┬╮]/')
    vim.cmd.syntax([[match DynparFaint /[┃╎]\%( \%(holds\|asleep\)[^│┊┃╎]*\)\=/]])
  end)
  return self
end

function Split:close()
  for _, pane in ipairs({ self.run, self.memory }) do
    if api.nvim_buf_is_valid(pane.buffer) then
      -- This fails for a buffer that is being wiped already.
      pcall(api.nvim_buf_delete, pane.buffer, { force = true })
    end
  end
end

---The width of the step numbers.
---@return integer
function Split:margin()
  return math.max(vim.wo[self.run.window].numberwidth, #tostring(#self.witness.steps) + 1)
end

---@param original dynpar.Witness
function Split:draw(original)
  local witness = rows.with_waiters(original)
  self.original, self.witness, self.lanes = original, witness, require('dynpar.witness.lanes')(witness)
  self.chart = chart_text.draw(witness, self.lanes, api.nvim_win_get_width(self.run.window) - self:margin())
  fill(self.run, self.chart.lines)
  self:number()
  for line, caption in ipairs(self.chart.captions) do
    local mark = { end_col = caption.last, hl_group = caption.group, priority = 100 }
    api.nvim_buf_set_extmark(self.run.buffer, colours, line - 1, caption.first, mark)
  end
end

---Puts the steps' numbers in place of the lines', of which an atomic step has several.
function Split:number()
  local numbers, shown = self.chart.numbers, {}
  local format = ('%%%ds '):format(self:margin() - 1)
  for index, number in ipairs(numbers) do
    shown[index] = format:format(number ~= numbers[index - 1] and number or '')
  end
  vim.b[self.run.buffer].dynpar_numbers = shown
  vim.wo[self.run.window][0].statuscolumn = "%=%{%get(b:dynpar_numbers, v:lnum - 1, '')%}"
end

---Folds away the steps that do not match.
---@param matches boolean[]
---@param exception? integer
function Split:narrow(matches, exception)
  self.matches, self.exception, self.hidden = matches, exception, 0
  api.nvim_win_call(self.run.window, function()
    vim.cmd.normal({ 'zE', bang = true })
    local last_shown = 0
    for index = 1, #matches + 1 do
      if matches[index] ~= false or index == exception then
        if index > last_shown + 1 then
          vim.cmd.fold({ range = { last_shown + 1, index - 1 } })
        end
        self.hidden, last_shown = self.hidden + index - last_shown - 1, index
      end
    end
  end)
end

---Says in the heading why this run is not the current text's, or with no warning names the lanes there.
---@param warning? string
---@param group? string
function Split:head(warning, group)
  local options = vim.wo[self.run.window][0]
  options.winhighlight = 'Folded:DynparFaint' .. (warning and ',' .. FADED or '')
  if warning then
    options.winbar = ('%%#%s# %s%%<'):format(group or 'DynparChecking', (warning:gsub('%%', '%%%%')))
  else
    local left = api.nvim_win_call(self.run.window, vim.fn.winsaveview).leftcol
    options.winbar = (' '):rep(self:margin()) .. chart_text.heading(self.chart, self.lanes, left) .. '%<'
  end
end

---Puts the cursor on a step's caption, and scrolls sideways if that is not whole in sight.
---@param index integer
function Split:reveal(index)
  local caption, exception = self.chart.captions[index], not self.matches[index] and index or nil
  if exception ~= self.exception then
    self:narrow(self.matches, exception)
  end
  api.nvim_win_set_cursor(self.run.window, { index, caption.first })
  api.nvim_win_call(self.run.window, function()
    local start = api.nvim_strwidth(self.chart.lines[index]:sub(1, caption.first))
    local length = api.nvim_strwidth(self.chart.lines[index]:sub(caption.first + 1, caption.last))
    local left, width = vim.fn.winsaveview().leftcol, api.nvim_win_get_width(0) - self:margin()
    if start < left or start + length > left + width then
      vim.fn.winrestview({ leftcol = math.max(0, start - math.max(0, math.floor((width - length) / 3))) })
    end
  end)
end

---Marks the write that the step sees, and shows the memory after it.
---@param index integer
function Split:describe(index)
  local step, numbers = self.witness.steps[index], self.chart.numbers
  api.nvim_buf_clear_namespace(self.run.buffer, selection, 0, -1)
  if step.from then
    local write = self.chart.captions[step.from + 1]
    local mark = { end_col = write.last, hl_group = 'DynparLinked', priority = 110 }
    api.nvim_buf_set_extmark(self.run.buffer, selection, step.from, write.first, mark)
  end
  local hidden = self.hidden > 0 and (', %d hidden'):format(self.hidden) or ''
  local keys = 'gd write seen  ]t [t thread  ' .. (self.hidden > 0 and 'fa show all' or 'f/ ft fv filter')
  local status = ' step %d of %d%s%%=  %s  <CR> source  q close %%<'
  vim.wo[self.run.window][0].statusline = status:format(numbers[index], numbers[#numbers], hidden, keys)

  local pane = self.memory
  if pane and api.nvim_win_is_valid(pane.window) then
    local text = memory_text(self.witness, self.lanes, index)
    fill(pane, text.lines)
    if text.accessed then
      local mark = { line_hl_group = text.is_write and 'DynparChanged' or 'CursorLine' }
      api.nvim_buf_set_extmark(pane.buffer, selection, text.accessed - 1, 0, mark)
      api.nvim_win_set_cursor(pane.window, { text.accessed, 0 })
    end
  end
end

return Split
