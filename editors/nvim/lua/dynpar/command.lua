-- The subcommands of :Dynpar.

local M = {}

---@type table<string, fun()>
local SUBCOMMANDS = {
  witness = require('dynpar.witness').open,
  quickfix = require('dynpar.witness').quickfix,
  close = require('dynpar.witness').close,
  restart = require('dynpar.server').restart,
}

---@param prefix string
---@return string[]
function M.complete(prefix)
  local names = vim.tbl_filter(function(name)
    return vim.startswith(name, prefix)
  end, vim.tbl_keys(SUBCOMMANDS))
  table.sort(names)
  return names
end

---@param name string
function M.run(name)
  local subcommand = SUBCOMMANDS[name == '' and 'witness' or vim.trim(name)]
  if subcommand then
    subcommand()
  else
    local message = 'dynpar: there is no subcommand `%s`. Try one of: %s'
    vim.notify(message:format(name, table.concat(M.complete(''), ', ')), vim.log.levels.ERROR)
  end
end

return M
