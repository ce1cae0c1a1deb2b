-- A run as lines of text: a line for each step, a column for each lane.

local lane_states = require('dynpar.witness.states')
local rows = require('dynpar.witness.rows')

local M = {}

local width_of = vim.api.nvim_strwidth

---With less than this for each lane, lanes become thin, and each step names its thread.
local NAMED = 12
local THIN = 2
local GAP = 3

---@type table<string, string?>
local DOTS = { w = '●', o = '●', r = '○', i = '○', fail = '✗', arrive = '◆' }
for action in ('lock try_lock unlock wait wake notify notify_all join'):gmatch('%S+') do
  DOTS[action] = '◇'
end

---@type table<string, string?>
local GROUPS = { fail = 'DynparReachable', deadlocked = 'DynparReachable', waiting = 'DynparFaint' }

---@class dynpar.Caption
---@field first integer The byte at which it starts in its line.
---@field last integer
---@field group string

---@class dynpar.Chart
---@field lines string[]
---@field captions dynpar.Caption[]
---@field lane_width integer
---@field numbers integer[]

---@param lane dynpar.Lane
---@return string
local function lane_group(lane)
  return 'DynparThread' .. ((lane.column - 1) % 4 + 1)
end

---@param steps dynpar.Step[]
---@param index integer
---@param numbers integer[]
---@param label? string
---@return string
local function caption_of(steps, index, numbers, label)
  local step, goes_on = steps[index], index < #steps and steps[index + 1].joined
  local bracket = step.joined and (goes_on and '├ ' or '└ ') or goes_on and '┌ ' or ''
  local origin = step.from and (' ←%d'):format(numbers[step.from + 1]) or ''
  return ('%s %s%s%s%s'):format(DOTS[step.action] or '·', label and label .. ' ' or '', bracket, step.text, origin)
end

---@param witness dynpar.Witness
---@param lanes dynpar.Lanes
---@param numbers integer[]
---@param available integer
---@return integer
local function choose_lane_width(witness, lanes, numbers, available)
  local widest = 0
  for index, step in ipairs(witness.steps) do
    local caption = rows.is_waiter(step) and '' or caption_of(witness.steps, index, numbers)
    widest = math.max(widest, width_of(caption), width_of(lanes.of_step[index].label))
  end
  local share = math.floor((available - widest) / math.max(1, #lanes.all - 1))
  return share < NAMED and THIN or math.min(share, widest + GAP)
end

---The cells of a spawn's line, from its own lane to its last child's.
---@param cells string[]
---@param column integer
---@param children dynpar.Lane[]
---@param lane_width integer
---@return string[]
local function fork(cells, column, children, lane_width)
  local last, is_child = column, {}
  for _, child in ipairs(children) do
    last, is_child[child.column] = math.max(last, child.column), true
  end
  local forked = vim.list_slice(cells)
  for other = column + 1, last do
    local joint = is_child[other] and '┬' or '─'
    forked[other] = other == last and '╮' .. (' '):rep(lane_width - 1) or joint .. ('─'):rep(lane_width - 1)
  end
  return forked
end

---What a lane shows on the lines of others: a line of its state's kind, and words for that where they fit.
---@param state? dynpar.LaneState
---@param goes_on boolean
---@param lane_width integer
---@return string
local function cell_of(state, goes_on, lane_width)
  local words = lane_states.describe(state)
  local line = state and state.sleeps_on and '╎' or words ~= '' and '┃' or goes_on and '│' or ' '
  local room = lane_width - 3
  if width_of(words) > room then
    words = room > 0 and vim.fn.strcharpart(words, 0, room - 1) .. '…' or ''
  end
  local cell = line .. ' ' .. words
  return cell .. (' '):rep(lane_width - width_of(cell))
end

---Puts a caption in its lane. A line holds one step, so the caption may lie across the next lanes.
---@param row string[] The cells.
---@param column integer
---@param caption string
---@param lane_width integer
---@param filler string For the rest of its own cell.
---@return string before
---@return string after
local function around(row, column, caption, lane_width, filler)
  local covered = math.ceil((width_of(caption) + 1) / lane_width)
  local rest = (covered == 1 and filler or ' '):rep(covered * lane_width - width_of(caption) - 1)
  local after = ' ' .. rest .. table.concat(row, '', column + covered, #row)
  return table.concat(row, '', 1, column - 1), vim.fn.trim(after, ' ', 2)
end

---@param witness dynpar.Witness
---@param lanes dynpar.Lanes
---@param available integer The width of the window.
---@return dynpar.Chart
function M.draw(witness, lanes, available)
  local numbers = rows.numbers(witness.steps)
  local lane_width = choose_lane_width(witness, lanes, numbers, available)
  local chart = { lines = {}, captions = {}, lane_width = lane_width, numbers = numbers }
  local cells = vim.fn['repeat']({ (' '):rep(lane_width) }, #lanes.all)
  local states = {} ---@type dynpar.LaneStates

  for index, step in ipairs(witness.steps) do
    local lane = lanes.of_step[index]
    local children = vim.tbl_map(function(id)
      return lanes.of_thread[id]
    end, step.children or {})
    local changed = lane_states.take(states, step, lanes, index)
    local before, caption, after = '', ('%s: %s %s'):format(step.action, lane.label, step.text), ''
    if not rows.is_waiter(step) then
      local row = #children > 0 and fork(cells, lane.column, children, lane_width) or cells
      caption = caption_of(witness.steps, index, numbers, lane_width == THIN and lane.label or nil)
      before, after = around(row, lane.column, caption, lane_width, #children > 0 and '─' or ' ')
    end
    chart.lines[index] = before .. caption .. after
    local group = GROUPS[step.action] or lane_group(lane)
    chart.captions[index] = { first = #before, last = #before + #caption, group = group }

    for _, other in ipairs(changed) do
      cells[other.column] = cell_of(states[other], other.steps[#other.steps] > index, lane_width)
    end
    for _, child in ipairs(lane_width == THIN and {} or children) do
      cells[child.column] = (#child.steps > 0 and '┊' or ' ') .. (' '):rep(lane_width - 1)
    end
  end
  return chart
end

---The lanes' names for 'winbar', in a window that is scrolled `left` cells sideways.
---@param chart dynpar.Chart
---@param lanes dynpar.Lanes
---@param left integer
---@return string
function M.heading(chart, lanes, left)
  if chart.lane_width == THIN then
    return ('%%#DynparFaint#%d columns, in the order of the spawn tree'):format(#lanes.all)
  end
  local first = math.ceil(left / chart.lane_width)
  local parts = { (' '):rep(first * chart.lane_width - left) }
  for _, lane in ipairs(vim.list_slice(lanes.all, first + 1)) do
    local label = lane.label
    while width_of(label) >= chart.lane_width do
      label = '…' .. vim.fn.strcharpart(label, 2)
    end
    local padded = label:gsub('%%', '%%%%') .. (' '):rep(chart.lane_width - width_of(label))
    table.insert(parts, ('%%#%s#%s'):format(lane_group(lane), padded))
  end
  return vim.fn.trim(table.concat(parts), ' ', 2)
end

return M
