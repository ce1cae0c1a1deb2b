-- :checkhealth dynpar

local M = {}

local function check_server()
  local server = require('dynpar.server')
  local problem, program = server.problem(), server.program()
  if problem then
    return vim.health.error(problem)
  elseif not program then
    return vim.health.info('The server is started by your own `cmd` function.')
  end
  local result = vim.system({ program, '--version' }, { text = true }):wait(10000)
  local version = vim.trim(result.stdout or '')
  if result.code == 0 and vim.startswith(version, 'dynpar') then
    vim.health.ok(('Server: %s, at %s'):format(version, vim.fn.exepath(program)))
  else
    vim.health.error(('`%s` is not a working dynpar.'):format(program), 'Build it again, or set vim.g.dynpar_path.')
  end
end

local function check_parser()
  local syntax = require('dynpar.syntax')
  syntax.prepare()
  vim.wait(60000, function()
    return syntax.state ~= 'building'
  end)
  if syntax.state == 'ready' then
    vim.health.ok('The tree-sitter parser is loaded.')
  else
    local problem = syntax.problem or 'it is still being compiled.'
    vim.health.warn('No tree-sitter parser: ' .. problem, 'Until there is one, colours come from the server alone.')
  end
end

function M.check()
  vim.health.start('dynpar')
  if vim.fn.has('nvim-0.11') == 0 then
    return vim.health.error('dynpar needs Neovim 0.11 or later.')
  end
  check_server()
  check_parser()
end

return M
