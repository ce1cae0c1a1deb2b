-- The subcommands of :Dynpar.

local checking = require('dynpar.checking')
local witness = require('dynpar.witness')

local M = {}

---@class dynpar.Subcommand
---@field run fun(argument: string, bang: boolean)
---@field completes? string The kind of its argument, as |getcompletion()| names it.

---@type table<string, dynpar.Subcommand?>
local SUBCOMMANDS = {
  witness = { run = witness.open },
  run = { run = witness.run },
  filter = { run = witness.filter },
  quickfix = { run = witness.quickfix },
  close = { run = witness.close },
  save = { run = witness.save, completes = 'file' },
  open = { run = witness.open_saved, completes = 'file' },
  debug = { run = witness.debug, completes = 'file' },
  check = { run = checking.check },
  pause = { run = checking.pause },
  resume = { run = checking.resume },
  workspace = { run = checking.workspace, completes = 'dir' },
  restart = { run = require('dynpar.server').restart },
}

---@param prefix string The word that is being typed.
---@param line? string The whole command line.
---@return string[]
function M.complete(prefix, line)
  local typed = (line or ''):match('Dy%a*!?%s+(%S+)%s')
  if typed then
    local kind = (SUBCOMMANDS[typed] or {}).completes
    return kind and vim.fn.getcompletion(prefix, kind) or {}
  end
  local names = vim.tbl_filter(function(name)
    return vim.startswith(name, prefix)
  end, vim.tbl_keys(SUBCOMMANDS))
  table.sort(names)
  return names
end

---@param arguments string
---@param bang? boolean
function M.run(arguments, bang)
  local name = arguments:match('%S+') or 'witness'
  local subcommand = SUBCOMMANDS[name]
  if subcommand then
    subcommand.run(vim.trim(vim.trim(arguments):sub(#name + 1)), bang or false)
  else
    local message = 'dynpar: there is no subcommand `%s`. Try one of: %s'
    vim.notify(message:format(name, table.concat(M.complete(''), ', ')), vim.log.levels.ERROR)
  end
end

return M
