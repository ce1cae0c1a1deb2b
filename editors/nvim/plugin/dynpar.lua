if vim.g.loaded_dynpar then
  return
end
vim.g.loaded_dynpar = true

if vim.fn.has('nvim-0.11') == 0 then
  vim.notify('dynpar needs Neovim 0.11 or later', vim.log.levels.ERROR)
  return
end

-- A plugin manager that adds this folder to 'runtimepath' late has already passed over ftdetect/.
vim.cmd.runtime('ftdetect/dynpar.lua')
vim.lsp.enable('dynpar')

vim.api.nvim_create_user_command('Dynpar', function(call)
  require('dynpar.command').run(call.args, call.bang)
end, {
  nargs = '?',
  bang = true,
  desc = 'Check models, and show, save or debug their witnesses',
  complete = function(prefix, line)
    return require('dynpar.command').complete(prefix, line)
  end,
})

for name, count in pairs({ next = 1, previous = -1 }) do
  vim.keymap.set('n', ('<Plug>(dynpar-%s-step)'):format(name), function()
    require('dynpar.witness').step((count * vim.v.count1) --[[@as integer]])
  end, { desc = ('The %s step of the witness'):format(name) })
end

for group, link in pairs({
  DynparSafe = 'DiagnosticOk',
  DynparReachable = 'DiagnosticError',
  DynparUnknown = 'DiagnosticWarn',
  DynparUnreached = 'DiagnosticWarn',
  DynparChecking = 'Comment',
  DynparConstant = 'DiagnosticInfo',
  DynparStep = 'Visual',
  DynparLinked = 'DiffText',
  DynparChanged = 'DiffText',
  DynparFaint = 'Comment',
  DynparLines = 'NonText',
  DynparThread1 = 'DiagnosticHint',
  DynparThread2 = 'DiagnosticWarn',
  DynparThread3 = 'DiagnosticOk',
  DynparThread4 = 'DiagnosticInfo',
}) do
  vim.api.nvim_set_hl(0, group, { link = link, default = true })
end
