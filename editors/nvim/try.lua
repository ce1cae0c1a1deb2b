-- The configuration that editors/try starts Neovim with: this plugin, and the options that show it at its best.

vim.opt.runtimepath:prepend(vim.fs.dirname(assert(debug.getinfo(1, 'S')).source:sub(2)))
vim.g.dynpar_path = vim.env.DYNPAR
vim.o.number = true
vim.o.signcolumn = 'yes'
vim.o.statusline = ' %t %m%=]w [w step through the witness   K hover   :help dynpar   :qa! quit '
vim.diagnostic.config({ virtual_text = true })
vim.lsp.inlay_hint.enable()
