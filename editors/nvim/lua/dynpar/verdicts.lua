-- The verdicts of each model. They are always those of the current text: an edit withdraws them.

local marks = require('dynpar.marks')

local M = {}

---@class dynpar.Report
---@field client integer
---@field status? dynpar.Status Absent from an edit until the server answers.
---@field has_lenses? boolean The user has had code lenses on show, so they are brought back after an edit.

---@type table<integer, dynpar.Report?>
local reports = {}

---@param buffer integer
local function announce(buffer)
  vim.api.nvim_exec_autocmds('User', { pattern = 'DynparStatus', modeline = false, data = { buffer = buffer } })
end

---@param buffer integer
---@param report dynpar.Report
local function withdraw(buffer, report)
  report.has_lenses = report.has_lenses or #vim.lsp.codelens.get(buffer) > 0
  marks.withdraw(buffer, report.client)
  if report.status then
    report.status = nil
    announce(buffer)
  end
end

---@param buffer integer
local function clear(buffer)
  reports[buffer] = nil
  marks.clear(buffer)
  announce(buffer)
end

---@param buffer integer
---@param client integer
---@return dynpar.Report
local function watch(buffer, client)
  local report = { client = client }
  reports[buffer] = report
  ---A reload changes the text, and leaves its version as it was.
  ---@param event string
  ---@return boolean is_done
  local function edited(event)
    vim.schedule(function()
      if reports[buffer] == report and (event == 'reload' or not M.status(buffer)) then
        withdraw(buffer, report)
      end
    end)
    return reports[buffer] ~= report
  end
  vim.api.nvim_buf_attach(buffer, false, { on_lines = edited, on_reload = edited })
  return report
end

vim.api.nvim_create_autocmd('LspDetach', {
  group = vim.api.nvim_create_augroup('dynpar.verdicts', {}),
  callback = function(event)
    if (reports[event.buf] or {}).client == event.data.client_id then
      reports[event.buf] = nil
      -- A buffer that is being unloaded cannot be drawn on.
      vim.schedule(function()
        if not reports[event.buf] then
          clear(event.buf)
        end
      end)
    end
  end,
})

---The server's last word on the buffer's current text, if it has spoken.
---@param buffer integer
---@return dynpar.Status?
function M.status(buffer)
  local report = reports[buffer]
  local status = report and report.status
  return status and status.version == vim.lsp.util.buf_versions[buffer] and status or nil
end

---@param status dynpar.Status
---@param client integer
function M.receive(status, client)
  local buffer = vim.uri_to_bufnr(status.uri)
  if not vim.lsp.buf_is_attached(buffer, client) or status.version ~= vim.lsp.util.buf_versions[buffer] then
    return
  end
  local report = reports[buffer]
  report = report and report.client == client and report or watch(buffer, client)
  local earlier = report.status
  if earlier and earlier.state == 'done' and earlier.version == status.version then
    marks.renew_hints(buffer)
  end
  report.status = status
  marks.draw(buffer, status)
  if report.has_lenses or #vim.lsp.codelens.get(buffer) > 0 then
    vim.lsp.codelens.refresh({ bufnr = buffer })
  end
  announce(buffer)
end

---Takes back all that a server has said, once it has stopped.
---@param client integer
function M.forget(client)
  for buffer, report in pairs(reports) do
    if report and report.client == client then
      clear(buffer)
    end
  end
end

---The failing check nearest to a line, counted from 0.
---@param buffer integer
---@param line integer
---@return dynpar.Check?
function M.nearest_failure(buffer, line)
  local status = M.status(buffer)
  local nearest, least = nil, math.huge
  for _, check in ipairs(status and status.checks or {}) do
    local distance = math.max(check.range.start.line - line, line - check.range['end'].line, 0)
    if check.verdict == 'reachable' and distance < least then
      nearest, least = check, distance
    end
  end
  return nearest
end

return M
