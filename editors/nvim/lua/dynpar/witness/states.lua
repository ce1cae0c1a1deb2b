-- Which mutexes each lane holds, and whether it sleeps, part of the way through a run.

local M = {}

local MOST_NAMED = 3

---@class dynpar.LaneState
---@field holds string[] In the order in which it took them.
---@field sleeps_on? string

---@alias dynpar.LaneStates table<dynpar.Lane, dynpar.LaneState?>

---Applies a step to the states, and gives the lanes that it may have changed.
---@param states dynpar.LaneStates
---@param step dynpar.Step
---@param lanes dynpar.Lanes
---@param index integer
---@return dynpar.Lane[]
function M.take(states, step, lanes, index)
  local lane, name = lanes.of_step[index], (step.parent and 'parent.' or '') .. (step.variable or '')
  local state = states[lane] or { holds = {} }
  states[lane] = state
  if step.action == 'lock' then
    table.insert(state.holds, name)
  elseif step.action == 'unlock' then
    state.holds = vim.tbl_filter(function(held)
      return held ~= name
    end, state.holds)
  elseif step.action == 'wait' or step.action == 'wake' then
    state.sleeps_on = step.action == 'wait' and name or nil
  end
  for _, sleeper in ipairs(lanes.woken[index]) do
    states[sleeper] = { holds = (states[sleeper] or { holds = {} }).holds }
  end
  return vim.list_extend({ lane }, lanes.woken[index])
end

---`holds a, b`, `asleep on c`, both, or nothing.
---@param state? dynpar.LaneState
---@return string
function M.describe(state)
  local parts = { state and state.sleeps_on and 'asleep on ' .. state.sleeps_on or nil }
  if state and #state.holds > 0 then
    local names = table.concat(state.holds, ', ', 1, math.min(#state.holds, MOST_NAMED))
    table.insert(parts, 'holds ' .. names .. (#state.holds > MOST_NAMED and ', …' or ''))
  end
  return table.concat(parts, ', ')
end

return M
