vim.filetype.add({ extension = { dpp = 'dynpar' } })
