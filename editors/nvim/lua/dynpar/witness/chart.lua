-- A run as lines of text: a line for each step, a column for each lane.

local M = {}

local width_of = vim.api.nvim_strwidth

---With less than this for each lane, lanes become thin, and each step names its thread.
local NAMED = 12
local THIN = 2
local GAP = 3

---@type table<string, string?>
local DOTS = { w = '●', o = '●', r = '○', i = '○', fail = '✗', arrive = '◆' }

---@class dynpar.Caption
---@field first integer The byte at which it starts in its line.
---@field last integer
---@field group string

---@class dynpar.Chart
---@field lines string[]
---@field captions dynpar.Caption[]
---@field lane_width integer

---@param lane dynpar.Lane
---@return string
local function lane_group(lane)
  return 'DynparThread' .. ((lane.column - 1) % 4 + 1)
end

---@param step dynpar.Step
---@param label? string
---@return string
local function caption_of(step, label)
  local origin = step.from and (' ←%d'):format(step.from + 1) or ''
  return ('%s %s%s%s'):format(DOTS[step.action] or '·', label and label .. ' ' or '', step.text, origin)
end

---@param witness dynpar.Witness
---@param lanes dynpar.Lanes
---@param available integer
---@return integer
local function choose_lane_width(witness, lanes, available)
  local widest = 0
  for index, step in ipairs(witness.steps) do
    widest = math.max(widest, width_of(caption_of(step)), width_of(lanes.of_step[index].label))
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

---@param witness dynpar.Witness
---@param lanes dynpar.Lanes
---@param available integer The width of the window.
---@return dynpar.Chart
function M.draw(witness, lanes, available)
  local lane_width = choose_lane_width(witness, lanes, available)
  local padding = (' '):rep(lane_width - 1)
  local chart = { lines = {}, captions = {}, lane_width = lane_width }
  -- What each lane shows on a line that is not its own.
  local cells = vim.fn['repeat']({ ' ' .. padding }, #lanes.all)

  for index, step in ipairs(witness.steps) do
    local lane = lanes.of_step[index]
    local children = vim.tbl_map(function(id)
      return lanes.of_thread[id]
    end, step.children or {})
    local row = #children > 0 and fork(cells, lane.column, children, lane_width) or cells
    local caption = caption_of(step, lane_width == THIN and lane.label or nil)
    -- A line holds one step, so its caption may lie across the next lanes.
    local covered = math.ceil((width_of(caption) + 1) / lane_width)
    local filler = (#children > 0 and covered == 1 and '─' or ' '):rep(covered * lane_width - width_of(caption) - 1)
    local before = table.concat(row, '', 1, lane.column - 1)
    local after = filler .. table.concat(row, '', lane.column + covered, #row)
    chart.lines[index] = before .. caption .. vim.fn.trim(' ' .. after, ' ', 2)
    local group = step.action == 'fail' and 'DynparReachable' or lane_group(lane)
    chart.captions[index] = { first = #before, last = #before + #caption, group = group }

    cells[lane.column] = (lane.steps[#lane.steps] > index and '│' or ' ') .. padding
    for _, child in ipairs(lane_width == THIN and {} or children) do
      cells[child.column] = (#child.steps > 0 and '┊' or ' ') .. padding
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
  return table.concat(parts)
end

return M
