---@param command lsp.Command
local function show(command)
  require('dynpar.witness').intercept(command)
end

---@type vim.lsp.Config
return {
  cmd = { require('dynpar.server').find(), 'lsp' },
  filetypes = { 'dynpar' },
  root_markers = { '.git' },
  root_dir = function(buffer, attach)
    require('dynpar.buffers').admit(buffer, attach)
  end,
  init_options = { status = true },
  -- The server drops a search when the text changes, so there is nothing to gain by holding edits back.
  flags = { debounce_text_changes = 0, exit_timeout = false },
  handlers = {
    ['dynpar/status'] = function(_, status, context)
      require('dynpar.verdicts').receive(status, context.client_id)
    end,
    -- Neovim's own handler ends each message with an empty line, which asks for a key press.
    ['window/showMessage'] = function(_, params)
      local levels = { vim.log.levels.ERROR, vim.log.levels.WARN }
      vim.cmd.redraw()
      vim.notify('dynpar: ' .. params.message:gsub('^dynpar: ', ''), levels[params.type] or vim.log.levels.INFO)
    end,
    ['textDocument/publishDiagnostics'] = function(...)
      require('dynpar.marks').diagnose(...)
    end,
  },
  commands = { ['dynpar.showWitness'] = show, ['dynpar.showRun'] = show },
  on_init = function(client)
    vim.diagnostic.config({ update_in_insert = true }, vim.lsp.diagnostic.get_namespace(client.id, false))
    require('dynpar.checking').inform(client)
  end,
  on_exit = function(code, signal, client_id)
    vim.schedule(function()
      require('dynpar.server').exited(code, signal, client_id)
    end)
  end,
}
