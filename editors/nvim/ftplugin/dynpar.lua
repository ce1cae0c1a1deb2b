if vim.b.did_ftplugin or vim.fn.has('nvim-0.11') == 0 then
  return
end
vim.b.did_ftplugin = 1

vim.bo.commentstring = '// %s'
vim.bo.comments = 's1:/*,mb:*,ex:*/,://'
vim.bo.expandtab = true
vim.bo.shiftwidth = 2
vim.bo.softtabstop = -1
vim.opt_local.iskeyword:append("'")
local undo = {
  'setlocal commentstring< comments< expandtab< shiftwidth< softtabstop< iskeyword< foldmethod< foldexpr< foldlevel<',
  'call v:lua.vim.treesitter.stop()',
}

for keys, plug in pairs({ [']w'] = '<Plug>(dynpar-next-step)', ['[w'] = '<Plug>(dynpar-previous-step)' }) do
  if not (vim.g.no_plugin_maps or vim.g.no_dynpar_maps) and vim.fn.hasmapto(plug, 'n') == 0 then
    vim.keymap.set('n', keys, plug, { buffer = true })
    table.insert(undo, ('silent! execute "nunmap <buffer> %s"'):format(keys))
  end
end
vim.b.undo_ftplugin = table.concat(undo, ' | ')

require('dynpar.syntax').start(vim.api.nvim_get_current_buf())
local problem = require('dynpar.server').problem()
if problem then
  vim.notify_once('dynpar: ' .. problem, vim.log.levels.WARN)
end
