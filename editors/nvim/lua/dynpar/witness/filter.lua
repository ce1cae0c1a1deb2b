-- Narrowing a run to the steps of a thread, those on a variable, or those with some words.

local M = {}

---A step is shown if it meets every part that is given.
---@class dynpar.Filter
---@field thread? string A thread's number, or the name of a process for all of its threads.
---@field variable? string A cell, or an array for all of its cells.
---@field text? string Part of the step's words or of its thread's name, in either case.

---Reads `thread=worker variable=x some words`.
---@param query string
---@return dynpar.Filter
function M.parse(query)
  local filter, words = {}, {}
  for word in query:gmatch('%S+') do
    local part, value = word:match('^(%l+)=#?(.+)$')
    if part == 'thread' or part == 'variable' then
      filter[part] = value
    else
      table.insert(words, word)
    end
  end
  filter.text = #words > 0 and table.concat(words, ' ') or nil
  return filter
end

---@param filter dynpar.Filter
---@param witness dynpar.Witness
---@param lanes dynpar.Lanes
---@return boolean[] matches For each step.
function M.matches(filter, witness, lanes)
  local is_wanted, text, matches = {}, filter.text and vim.fn.tolower(filter.text), {}
  for _, thread in ipairs(witness.threads) do
    is_wanted[thread.id] = not filter.thread or filter.thread == tostring(thread.id) or filter.thread == thread.process
  end
  for index, step in ipairs(witness.steps) do
    local cell = step.variable or ''
    matches[index] = is_wanted[step.thread]
      and (not filter.variable or filter.variable == cell or filter.variable == cell:match('^[^[]*'))
      and (not text or vim.fn.tolower(lanes.of_step[index].label .. ' ' .. step.text):find(text, 1, true) ~= nil)
  end
  return matches
end

return M
