-- All that stands in a model's buffer because of a verdict: our signs, and Neovim's diagnostics, hints and lenses.

local api = vim.api

local M = {}

local signs = api.nvim_create_namespace('dynpar.verdicts')
local constants = api.nvim_create_namespace('dynpar.constants')

---Above the signs of diagnostics, and the worse the higher, so that a line shows its worst verdict.
local SIGNS = {
  reachable = { sign_text = '✗', sign_hl_group = 'DynparReachable', priority = 24 },
  checking = { sign_text = '…', sign_hl_group = 'DynparChecking', priority = 23 },
  unknown = { sign_text = '?', sign_hl_group = 'DynparUnknown', priority = 22 },
  unreached = { sign_text = '○', sign_hl_group = 'DynparUnreached', priority = 21 },
  safe = { sign_text = '✓', sign_hl_group = 'DynparSafe', priority = 20 },
}

---The codes of the diagnostics that a search gives. Those of the text alone are replaced as soon as it is parsed.
local VERDICT_CODES = { 'reachable', 'unknown', 'dead-code', 'never-passes', 'never-reached' }

---@param buffer integer
function M.clear(buffer)
  if api.nvim_buf_is_valid(buffer) then
    api.nvim_buf_clear_namespace(buffer, signs, 0, -1)
    api.nvim_buf_clear_namespace(buffer, constants, 0, -1)
  end
end

---@param buffer integer
---@param status dynpar.Status
function M.draw(buffer, status)
  M.clear(buffer)
  for _, check in ipairs(status.checks) do
    local sign = check.verdict == 'safe' and check.reached == false and 'unreached' or check.verdict
    api.nvim_buf_set_extmark(buffer, signs, check.range.start.line, 0, SIGNS[sign])
  end
  -- The server's inlay hints say the same.
  for _, constant in ipairs(vim.lsp.inlay_hint.is_enabled({ bufnr = buffer }) and {} or status.constants or {}) do
    local mark = { virt_text = { { constant.label, 'DynparConstant' } }, hl_mode = 'combine' }
    api.nvim_buf_set_extmark(buffer, constants, constant.range['end'].line, 0, mark)
  end
end

---Takes back every verdict. Neovim would keep its own marks until the server has answered for the newest text.
---@param buffer integer
---@param client integer
function M.withdraw(buffer, client)
  for _, mark in ipairs(api.nvim_buf_get_extmarks(buffer, signs, 0, -1, {})) do
    local sign = vim.tbl_extend('error', { id = mark[1], strict = false }, SIGNS.checking)
    api.nvim_buf_set_extmark(buffer, signs, mark[2], 0, sign)
  end
  local namespace = vim.lsp.diagnostic.get_namespace(client, false)
  local shown = vim.diagnostic.get(buffer, { namespace = namespace })
  local kept = vim.tbl_filter(function(diagnostic)
    return not vim.list_contains(VERDICT_CODES, diagnostic.code)
  end, shown)
  if #kept < #shown then
    vim.diagnostic.set(namespace, buffer, kept)
  end
  api.nvim_buf_clear_namespace(buffer, api.nvim_create_namespace('nvim.lsp.inlayhint'), 0, -1)
  vim.lsp.codelens.clear(client, buffer)
end

---Stands in for Neovim's handler, which would show the diagnostics of a text that has been edited since.
---@param err lsp.ResponseError?
---@param params lsp.PublishDiagnosticsParams
---@param context lsp.HandlerContext
function M.diagnose(err, params, context)
  local is_of_a_version = params.version and #params.diagnostics > 0
  if not is_of_a_version or params.version == vim.lsp.util.buf_versions[vim.uri_to_bufnr(params.uri)] then
    vim.lsp.handlers['textDocument/publishDiagnostics'](err, params, context)
  end
end

---Neovim draws a line's inlay hints once for each version of the text, and would miss a later change to them.
---@param buffer integer
function M.renew_hints(buffer)
  if vim.lsp.inlay_hint.is_enabled({ bufnr = buffer }) then
    vim.lsp.inlay_hint.enable(false, { bufnr = buffer })
    vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
  end
end

return M
