---@type vim.lsp.Config
return {
  cmd = { require('dynpar.server').find(), 'lsp' },
  filetypes = { 'dynpar' },
  root_markers = { '.git' },
  init_options = { status = true },
  -- The server drops a search when the text changes, so there is nothing to gain by holding edits back.
  flags = { debounce_text_changes = 0, exit_timeout = false },
  handlers = {
    ['dynpar/status'] = function(_, status, context)
      require('dynpar.verdicts').receive(status, context.client_id)
    end,
  },
  commands = {
    ['dynpar.showWitness'] = function(command, context)
      require('dynpar.witness').intercept(command, context.bufnr)
    end,
  },
  on_init = function(client)
    vim.diagnostic.config({ update_in_insert = true }, vim.lsp.diagnostic.get_namespace(client.id, false))
  end,
  on_exit = function(code, signal, client_id)
    vim.schedule(function()
      require('dynpar.server').exited(code, signal, client_id)
    end)
  end,
}
