-- Which buffers the server is told of, and under what name.

local api = vim.api

local M = {}

---The protocol knows a buffer only by its name, so one without a name gets this until it is saved.
local UNTITLED = 'untitled:///model-%d.dpp'

---@param buffer integer
---@return boolean
local function is_untitled(buffer)
  return vim.startswith(api.nvim_buf_get_name(buffer), 'untitled://')
end

---Has `:write` treat the buffer as the unnamed one that it is.
---@param buffer integer
local function name_untitled(buffer)
  local group, name = api.nvim_create_augroup('dynpar.untitled.' .. buffer, {}), UNTITLED:format(buffer)
  api.nvim_buf_set_name(buffer, name)
  api.nvim_create_autocmd('BufWriteCmd', {
    group = group,
    buffer = buffer,
    nested = true,
    callback = function(event)
      if event.file == name then
        return vim.notify('E32: No file name', vim.log.levels.ERROR)
      end
      -- Neovim has refused by now to write over a file, unless the user has insisted.
      vim.cmd(('keepalt saveas! %s %s'):format(vim.v.cmdarg, vim.fn.fnameescape(event.file)))
    end,
  })
  api.nvim_create_autocmd('BufFilePre', {
    group = group,
    buffer = buffer,
    callback = function()
      api.nvim_del_augroup_by_id(group)
    end,
  })
end

---Detaches the server before a buffer's name changes, and attaches it again after.
---@param buffer integer
local function follow_name(buffer)
  local group = api.nvim_create_augroup('dynpar.name.' .. buffer, {})
  local client ---@type vim.lsp.Client?
  api.nvim_create_autocmd('BufFilePre', {
    group = group,
    buffer = buffer,
    callback = function()
      client = require('dynpar.server').client(buffer)
      if client then
        vim.lsp.buf_detach_client(buffer, client.id)
      end
    end,
  })
  api.nvim_create_autocmd('BufFilePost', {
    group = group,
    buffer = buffer,
    callback = function()
      if client then
        if api.nvim_buf_get_name(buffer) == '' then
          name_untitled(buffer)
        end
        vim.lsp.buf_attach_client(buffer, client.id)
      end
    end,
  })
end

---Calls `attach` if the buffer is a model. A name with a scheme is that of a copy, such as the old side of a diff.
---@param buffer integer
---@param attach fun()
function M.admit(buffer, attach)
  -- A preview may get its 'buftype' or its name only after its 'filetype'.
  vim.schedule(function()
    if not api.nvim_buf_is_loaded(buffer) or vim.bo[buffer].buftype ~= '' then
      return
    elseif api.nvim_buf_get_name(buffer) == '' then
      name_untitled(buffer)
    end
    if is_untitled(buffer) or not api.nvim_buf_get_name(buffer):find('^%a[%w+.-]*://') then
      follow_name(buffer)
      attach()
    end
  end)
end

return M
