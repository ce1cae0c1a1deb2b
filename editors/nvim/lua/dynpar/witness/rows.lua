-- The lines of the witness buffer: a run's steps, and after them those who wait at the end of a deadlock.

local M = {}

---A copy of the witness with a step for each waiter, which can so be selected, filtered and listed like any other.
---@param witness dynpar.Witness
---@return dynpar.Witness
function M.with_waiters(witness)
  local steps = vim.list_slice(witness.steps)
  for _, waiter in ipairs(witness.waiting or {}) do
    table.insert(steps, vim.tbl_extend('force', waiter, { action = waiter.blamed and 'deadlocked' or 'waiting' }))
  end
  return vim.tbl_extend('force', witness, { steps = steps }) --[[@as dynpar.Witness]]
end

---@param step dynpar.Step
---@return boolean
function M.is_waiter(step)
  return step.action == 'deadlocked' or step.action == 'waiting'
end

---The number that a reader sees beside each step. The parts of an atomic step share one, and a waiter has the last.
---@param steps dynpar.Step[]
---@return integer[]
function M.numbers(steps)
  local numbers = {}
  for index, step in ipairs(steps) do
    numbers[index] = (numbers[index - 1] or 0) + ((step.joined or M.is_waiter(step)) and 0 or 1)
  end
  return numbers
end

return M
