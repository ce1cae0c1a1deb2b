-- Playing a witness in nvim-dap, which needs no configuration for it.

local server = require('dynpar.server')

---@param model integer
---@param run { line?: integer, witness?: string } The check's line, from 1, and the path of a saved witness.
return function(model, run)
  local is_installed, dap = pcall(require, 'dap')
  if not is_installed then
    return vim.notify('dynpar: debugging needs the plugin nvim-dap', vim.log.levels.WARN)
  end
  server.request(model, 'dynpar/debugArguments', {}, function(arguments)
    local adapter = { type = 'executable', command = server.program(), args = vim.list_extend({ 'dap' }, arguments) }
    dap.adapters['dynpar-witness'] = adapter
    dap.run(vim.tbl_extend('error', run, {
      type = 'dynpar-witness',
      request = 'launch',
      name = 'Debug witness',
      program = vim.api.nvim_buf_get_name(model),
      text = table.concat(vim.api.nvim_buf_get_lines(model, 0, -1, false), '\n'),
    }))
  end)
end
