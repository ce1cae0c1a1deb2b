-- The keys of the witness window.

---@param session dynpar.Session
---@param direction 1|-1
---@return integer?
local function along_thread(session, direction)
  local steps = vim.tbl_filter(function(step)
    return session.split.matches[step] or step == session.selected
  end, session.split.lanes.of_step[session.selected].steps)
  local place = vim.fn.index(steps, session.selected) + 1
  return steps[math.max(1, math.min(#steps, place + direction * vim.v.count1))]
end

---@param session dynpar.Session
local function to_write(session)
  local from = session.split.witness.steps[session.selected].from
  if from then
    vim.cmd.normal({ "m'", bang = true })
    session:select(from + 1)
  else
    vim.notify('dynpar: this step reads no value that another step wrote')
  end
end

---@param session dynpar.Session
local function to_source(session)
  local line = vim.fn.line('.')
  if vim.fn.win_gotoid(vim.fn.bufwinid(session.model)) == 0 then
    vim.api.nvim_open_win(session.model, true, { split = 'above', win = -1 })
  end
  session:select(line)
end

---Keeps to a thread or a variable, or stops doing so.
---@param session dynpar.Session
---@param part 'thread'|'variable'
local function toggle(session, part)
  local own, filter = session.split.witness.steps[session.selected][part], session.filter
  filter[part] = own and not filter[part] and tostring(own) or nil
  session:narrow(filter)
end

---@param session dynpar.Session
local function ask_for_text(session)
  vim.ui.input({ prompt = 'Show the steps with: ', default = session.filter.text }, function(text)
    if text and session.is_open then
      session.filter.text = text ~= '' and text or nil
      session:narrow(session.filter)
    end
  end)
end

---@param session dynpar.Session
return function(session)
  ---@param keys string
  ---@param desc string
  ---@param act fun(session: dynpar.Session): integer? The step to select, if it leaves that to its caller.
  local function map(keys, desc, act)
    vim.keymap.set('n', keys, function()
      local step = act(session)
      if step then
        session:select(step)
      end
    end, { buffer = session.split.run.buffer, desc = desc, nowait = true })
  end
  for bracket, direction in pairs({ [']'] = 1, ['['] = -1 }) do
    local word = direction == 1 and 'Next' or 'Previous'
    map(bracket .. 'w', word .. ' step', function()
      return session:offset(session.selected, (direction * vim.v.count1) --[[@as integer]])
    end)
    map(bracket .. 't', word .. ' step of this thread', function()
      return along_thread(session, direction)
    end)
  end
  for keys, part in pairs({ ft = 'thread', fv = 'variable' }) do
    map(keys, 'Show only the steps of this ' .. part, function()
      toggle(session, part --[[@as 'thread']])
    end)
  end
  map('f/', 'Show only the steps with some words', ask_for_text)
  map('fa', 'Show all steps', function()
    session:narrow({})
  end)
  map('gd', 'Go to the write that this read saw', to_write)
  map('<CR>', 'Go to the source of this step', to_source)
  map('Q', 'Send the run to the quickfix list', require('dynpar.witness').quickfix)
  map('q', 'Close the witness', session.close)
end
