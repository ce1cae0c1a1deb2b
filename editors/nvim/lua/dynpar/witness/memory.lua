-- The globals, the locals, the holders and the sleepers after a step, as lines of text.

local lane_states = require('dynpar.witness.states')

local GLOBALS = -1

---Whose variable a step accesses: a thread's, the globals, or nobody's.
---@param witness dynpar.Witness
---@param parents table<integer, integer?>
---@param step dynpar.Step
---@return integer?
local function owner_of(witness, parents, step)
  if step.action == 'i' or step.action == 'o' then
    return parents[step.thread]
  elseif step.action == 'r' or step.action == 'w' then
    return witness.initial.globals[step.variable] and GLOBALS or step.thread
  end
  return nil
end

---Sorts `a[2]` before `a[10]`.
---@param name string
---@return string
local function sort_key(name)
  return (name:gsub('%d+', function(digits)
    return ('%20s'):format(digits)
  end))
end

---@param initial table<string, string>
---@return string[]
local function names_of(initial)
  local names = vim.tbl_keys(initial)
  table.sort(names, function(a, b)
    return sort_key(a) < sort_key(b)
  end)
  return names
end

---@param witness dynpar.Witness
---@param lanes dynpar.Lanes
---@param chosen integer
---@return string[]
local function holders_and_sleepers(witness, lanes, chosen)
  local states, lines = {}, {}
  for index = 1, chosen do
    lane_states.take(states, witness.steps[index], lanes, index)
  end
  for _, lane in ipairs(lanes.all) do
    local words = lane_states.describe(states[lane])
    if words ~= '' then
      table.insert(lines, ('%s %s'):format(lane.label, words))
    end
  end
  return lines
end

---@class dynpar.MemoryText
---@field lines string[]
---@field accessed? integer The line of the variable that the step reads or writes.
---@field is_write boolean

---Shows the globals, and the locals of the step's thread and of its parent, where the run uses them.
---@param witness dynpar.Witness
---@param lanes dynpar.Lanes
---@param chosen integer
---@return dynpar.MemoryText
return function(witness, lanes, chosen)
  local parents = {}
  for _, thread in ipairs(witness.threads) do
    parents[thread.id] = type(thread.parent) == 'number' and thread.parent or nil
  end
  local written = { [GLOBALS] = {} } ---@type table<integer, table<string, string?>?>
  for index, step in ipairs(witness.steps) do
    local owner = owner_of(witness, parents, step)
    if owner and step.variable then
      local values = written[owner] or {}
      written[owner] = values
      if index < chosen and (step.action == 'w' or step.action == 'o') then
        values[step.variable] = step.value
      end
    end
  end

  local step = witness.steps[chosen]
  local text = { lines = {}, is_write = step.action == 'w' or step.action == 'o' }
  local owners = parents[step.thread] and { GLOBALS, parents[step.thread], step.thread } or { GLOBALS, step.thread }
  for _, owner in ipairs(owners) do
    local initial = owner == GLOBALS and witness.initial.globals or witness.initial.locals
    local values = written[owner]
    if values and next(initial) then
      table.insert(text.lines, owner == GLOBALS and 'globals' or lanes.of_thread[owner].label)
      for _, name in ipairs(names_of(initial)) do
        local value = values[name] or initial[name]
        if name == step.variable and owner == owner_of(witness, parents, step) then
          text.accessed = #text.lines + 1
          value = text.is_write and value ~= step.value and ('%s → %s'):format(value, step.value) or value
        end
        table.insert(text.lines, ('  %s = %s'):format(name, value))
      end
    end
  end
  vim.list_extend(text.lines, holders_and_sleepers(witness, lanes, chosen))
  return text
end
