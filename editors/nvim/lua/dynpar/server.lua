-- Finding the language server, and talking to it.

local checkout = require('dynpar.checkout')

local M = {}

---The setting if there is one, or else a program on PATH, or else the one built in the plugin's checkout.
---@return string
function M.find()
  if vim.g.dynpar_path then
    return vim.fs.normalize(vim.g.dynpar_path)
  end
  for _, program in ipairs({ 'dynpar', checkout('target/release/dynpar'), checkout('target/debug/dynpar') }) do
    if vim.fn.executable(program) == 1 then
      return vim.fn.exepath(program)
    end
  end
  return 'dynpar'
end

---Ours, with the user's own applied.
---@return vim.lsp.Config
local function configuration()
  local configs = vim.lsp.config --[[@as table<string, vim.lsp.Config?>]]
  return configs.dynpar or {}
end

---The program that Neovim will start.
---@return string?
function M.program()
  local cmd = configuration().cmd
  return type(cmd) == 'table' and cmd[1] or nil
end

---Why the server cannot start, and what to do about it.
---@return string?
function M.problem()
  local program = M.program()
  if not program or vim.fn.executable(program) == 1 then
    return nil
  end
  local remedy = vim.g.dynpar_path and 'Correct vim.g.dynpar_path'
    or ('Run `cargo build --release` in %s, or set vim.g.dynpar_path'):format(checkout(''))
  return ('cannot run the server `%s`. %s; then :Dynpar restart.'):format(program, remedy)
end

---@param buffer integer
---@return vim.lsp.Client?
function M.client(buffer)
  return vim.lsp.get_clients({ name = 'dynpar', bufnr = buffer })[1]
end

---The same, for a command that cannot do without it.
---@param buffer integer
---@return vim.lsp.Client?
function M.required(buffer)
  local client = M.client(buffer)
  if not client then
    vim.notify('dynpar: no server is attached to this buffer. See :checkhealth dynpar', vim.log.levels.WARN)
  end
  return client
end

---Gives the current buffer's server, or else that of the current folder, which is started if need be.
---@param use fun(client: vim.lsp.Client)
function M.any(use)
  local attached, problem = M.client(vim.api.nvim_get_current_buf()), M.problem()
  if attached then
    return use(attached)
  elseif problem then
    return vim.notify('dynpar: ' .. problem, vim.log.levels.ERROR)
  end
  local config = vim.deepcopy(configuration()) --[[@as vim.lsp.ClientConfig]]
  config.root_dir = vim.fs.root(vim.fn.getcwd(), '.git')
  local id = vim.lsp.start(config, { attach = false })
  local function when_ready()
    local client = id and vim.lsp.get_client_by_id(id)
    if client and client.initialized then
      use(client)
    elseif client then
      vim.defer_fn(when_ready, 20)
    end
  end
  when_ready()
end

---@param client vim.lsp.Client
---@param command string
---@param arguments any[]
---@param on_end? fun()
function M.execute(client, command, arguments, on_end)
  client:request('workspace/executeCommand', { command = command, arguments = arguments }, on_end or function() end)
end

---A request about a model. No answer comes if it is cancelled, or if the server drops it for an edit.
---@param buffer integer
---@param method string
---@param params table
---@param on_answer fun(answer: any)
---@return fun() cancel
function M.request(buffer, method, params, on_answer)
  local client, is_wanted = M.required(buffer), true
  if not client then
    return function() end
  end
  params.textDocument = { uri = vim.uri_from_bufnr(buffer) }
  local _, id = client:request(method, params, function(err, answer)
    if is_wanted and answer then
      on_answer(answer)
    elseif is_wanted and err and err.code ~= vim.lsp.protocol.ErrorCodes.ContentModified then
      vim.notify('dynpar: ' .. err.message, vim.log.levels.WARN)
    end
  end, buffer)
  return function()
    is_wanted = false
    if id and client.requests[id] then
      client:cancel_request(id)
    end
  end
end

---Asks for a run of a subject. No answer comes if the text has changed by then.
---@param buffer integer
---@param params { subject: dynpar.Subject, refresh?: boolean }
---@param on_answer fun(followed: dynpar.Followed)
---@return fun() cancel
function M.follow(buffer, params, on_answer)
  local version = vim.lsp.util.buf_versions[buffer]
  return M.request(buffer, 'dynpar/follow', params, function(followed)
    if vim.api.nvim_buf_is_loaded(buffer) and vim.lsp.util.buf_versions[buffer] == version then
      on_answer(followed)
    end
  end)
end

---The byte column of one of the server's positions.
---@param buffer integer
---@param position lsp.Position
---@return integer
function M.column(buffer, position)
  local client = M.client(buffer)
  local line = vim.api.nvim_buf_get_lines(buffer, position.line, position.line + 1, false)[1] or ''
  local encoding = client and client.offset_encoding or 'utf-16'
  return vim.str_byteindex(line, encoding --[[@as 'utf-16']], position.character, false)
end

function M.restart()
  for _, client in ipairs(vim.lsp.get_clients({ name = 'dynpar' })) do
    client:stop()
  end
  -- Enabling it again makes Neovim read lsp/dynpar.lua again, which looks for the program.
  vim.lsp.enable('dynpar')
  local problem = M.problem()
  if problem then
    vim.notify('dynpar: ' .. problem, vim.log.levels.ERROR)
  else
    vim.cmd.doautoall('nvim.lsp.enable FileType')
  end
end

---@param code integer
---@param signal integer
---@param client_id integer
function M.exited(code, signal, client_id)
  require('dynpar.verdicts').forget(client_id)
  -- Neovim clears only the buffers that were attached, and a check of the workspace marks others.
  vim.diagnostic.reset(vim.lsp.diagnostic.get_namespace(client_id, false))
  if code ~= 0 or (signal ~= 0 and signal ~= 15) then
    local advice = 'dynpar: the server has stopped. :Dynpar restart starts it again; its log is %s'
    vim.notify(advice:format(vim.lsp.log.get_filename()), vim.log.levels.ERROR)
  end
end

return M
