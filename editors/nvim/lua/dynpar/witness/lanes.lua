-- The columns of a run: one for each thread and each branch of `parallel`, in the order of the spawn tree.

---@class dynpar.Lane
---@field label string
---@field column integer From 1.
---@field branch? integer
---@field children dynpar.Lane[]
---@field steps integer[] From 1, as the lines of the witness buffer are.

---@class dynpar.Lanes
---@field all dynpar.Lane[]
---@field of_thread table<integer, dynpar.Lane>
---@field of_step dynpar.Lane[]
---@field woken dynpar.Lane[][] Those whom each step wakes.

---@param label string
---@param branch? integer
---@return dynpar.Lane
local function new_lane(label, branch)
  return { label = label, column = 0, branch = branch, children = {}, steps = {} }
end

---A branch's lane, made at its first step. Branches stand in source order, before the threads that were spawned.
---@param parent dynpar.Lane
---@param branch integer
---@return dynpar.Lane
local function branch_lane(parent, branch)
  local place = 1
  for _, child in ipairs(parent.children) do
    if child.branch == branch then
      return child
    elseif child.branch and child.branch < branch then
      place = place + 1
    end
  end
  local lane = new_lane((parent.branch and '%s.%d' or '%s branch %d'):format(parent.label, branch), branch)
  table.insert(parent.children, place, lane)
  return lane
end

---@param thread dynpar.Lane
---@param branch? string|vim.NIL
---@return dynpar.Lane
local function lane_of(thread, branch)
  local lane = thread
  for part in (type(branch) == 'string' and branch or ''):gmatch('%d+') do
    lane = branch_lane(lane, vim.fn.str2nr(part))
  end
  return lane
end

---@param root dynpar.Lane
---@return dynpar.Lane[]
local function in_tree_order(root)
  local ordered, pending = {}, { root }
  while #pending > 0 do
    local lane = table.remove(pending)
    table.insert(ordered, lane)
    lane.column = #ordered
    for place = #lane.children, 1, -1 do
      table.insert(pending, lane.children[place])
    end
  end
  return ordered
end

---@param witness dynpar.Witness
---@return dynpar.Lanes
return function(witness)
  local of_thread = {} ---@type table<integer, dynpar.Lane>
  local of_step = {} ---@type dynpar.Lane[]
  local woken = {} ---@type dynpar.Lane[][]
  for _, thread in ipairs(witness.threads) do
    of_thread[thread.id] = new_lane(thread.label)
  end
  for _, thread in ipairs(witness.threads) do
    if of_thread[thread.parent] then
      table.insert(of_thread[thread.parent].children, of_thread[thread.id])
    end
  end
  for index, step in ipairs(witness.steps) do
    local lane = lane_of(of_thread[step.thread], step.branch)
    table.insert(lane.steps, index)
    of_step[index], woken[index] = lane, {}
    for place, thread in ipairs(step.woken or {}) do
      woken[index][place] = lane_of(of_thread[thread], (step.woken_branches or {})[place])
    end
  end
  return { all = in_tree_order(of_thread[0]), of_thread = of_thread, of_step = of_step, woken = woken }
end
