-- Starting and stopping checks by hand.

local server = require('dynpar.server')

local M = {}

function M.check()
  local buffer = vim.api.nvim_get_current_buf()
  local client = server.required(buffer)
  if client then
    server.execute(client, 'dynpar.check', { vim.uri_from_bufnr(buffer) })
  end
end

local is_paused = false

---Tells a server whether checking is paused, which one that has just started does not know.
---@param client vim.lsp.Client
function M.inform(client)
  server.execute(client, is_paused and 'dynpar.pause' or 'dynpar.resume', {})
end

---@param wanted boolean
local function set_paused(wanted)
  is_paused = wanted
  vim.tbl_map(M.inform, vim.lsp.get_clients({ name = 'dynpar' }))
  vim.notify(wanted and 'dynpar: checking is paused, until :Dynpar resume' or 'dynpar: checking has resumed')
end

function M.pause()
  set_paused(true)
end

function M.resume()
  set_paused(false)
end

---@param client vim.lsp.Client
local function list_problems(client)
  local namespace = vim.lsp.diagnostic.get_namespace(client.id, false)
  local severities = { vim.diagnostic.severity.ERROR, vim.diagnostic.severity.WARN }
  local problems = vim.diagnostic.get(nil, { namespace = namespace, severity = severities })
  vim.fn.setqflist({}, ' ', { title = 'dynpar workspace', items = vim.diagnostic.toqflist(problems) })
  vim.cmd('botright cwindow')
end

---Checks every model in a folder, which by default is the server's root, or else the current folder.
---@param folder string
function M.workspace(folder)
  server.any(function(client)
    local root = folder ~= '' and vim.fs.abspath(vim.fs.normalize(folder)) or client.root_dir or vim.fn.getcwd()
    local progress = vim.api.nvim_create_autocmd('LspProgress', {
      callback = function(event)
        local value = event.data.params.value
        if event.data.client_id == client.id and value.title == 'Checking the workspace' and value.message then
          vim.api.nvim_echo({ { 'dynpar: checking ' .. value.message } }, false, {})
        end
      end,
    })
    server.execute(client, 'dynpar.checkWorkspace', { vim.uri_from_fname(root) }, function()
      vim.api.nvim_del_autocmd(progress)
      list_problems(client)
    end)
  end)
end

return M
