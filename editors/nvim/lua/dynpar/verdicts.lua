-- The verdicts of each model, and their signs. They are always those of the current text: an edit withdraws them.

local M = {}

local namespace = vim.api.nvim_create_namespace('dynpar.verdicts')

---Above the signs of diagnostics, and the worse the higher, so that a line shows its worst verdict.
local MARKS = {
  reachable = { sign_text = '✗', sign_hl_group = 'DynparReachable', priority = 24 },
  checking = { sign_text = '…', sign_hl_group = 'DynparChecking', priority = 23 },
  unknown = { sign_text = '?', sign_hl_group = 'DynparUnknown', priority = 22 },
  unreached = { sign_text = '○', sign_hl_group = 'DynparUnreached', priority = 21 },
  safe = { sign_text = '✓', sign_hl_group = 'DynparSafe', priority = 20 },
}

---@class dynpar.Report
---@field client integer
---@field status? dynpar.Status Absent from an edit until the server answers.

---@type table<integer, dynpar.Report?>
local reports = {}

---@param buffer integer
local function announce(buffer)
  vim.api.nvim_exec_autocmds('User', { pattern = 'DynparStatus', modeline = false, data = { buffer = buffer } })
end

---@param buffer integer
local function withdraw(buffer)
  local report = reports[buffer]
  if not (report and report.status) then
    return
  end
  report.status = nil
  for _, mark in ipairs(vim.api.nvim_buf_get_extmarks(buffer, namespace, 0, -1, {})) do
    local sign = vim.tbl_extend('error', { id = mark[1], strict = false }, MARKS.checking)
    vim.api.nvim_buf_set_extmark(buffer, namespace, mark[2], 0, sign)
  end
  announce(buffer)
end

---@param buffer integer
local function clear(buffer)
  reports[buffer] = nil
  if vim.api.nvim_buf_is_valid(buffer) then
    vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  end
  announce(buffer)
end

---@param buffer integer
---@param client integer
---@return dynpar.Report
local function watch(buffer, client)
  local report = { client = client }
  reports[buffer] = report
  ---@return boolean is_done
  local function edited()
    vim.schedule(function()
      if reports[buffer] == report and not M.status(buffer) then
        withdraw(buffer)
      end
    end)
    return reports[buffer] ~= report
  end
  vim.api.nvim_buf_attach(buffer, false, {
    on_lines = edited,
    on_reload = edited,
    on_detach = function()
      if reports[buffer] == report then
        reports[buffer] = nil
        vim.schedule(function()
          clear(buffer)
        end)
      end
    end,
  })
  return report
end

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
  report.status = status
  vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  for _, check in ipairs(status.checks) do
    local mark = check.verdict == 'safe' and check.reached == false and 'unreached' or check.verdict
    vim.api.nvim_buf_set_extmark(buffer, namespace, check.range.start.line, 0, MARKS[mark])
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
