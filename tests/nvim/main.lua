-- Runs each test, or those whose names contain the argument, against a fresh Neovim of its own.

package.path = 'tests/nvim/?.lua;editors/nvim/lua/?.lua;' .. package.path
local Editor = require('editor')

local passed, failed = 0, 0
for _, file in ipairs(vim.fn.glob('tests/nvim/*_test.lua', false, true)) do
  dofile(file)(function(name, body)
    if not name:find(arg[1] or '', 1, true) then
      return
    end
    local ok, problem = xpcall(body, debug.traceback)
    io.write(ok and 'ok     ' or 'FAILED ', name, '\n')
    if ok then
      passed = passed + 1
    else
      failed = failed + 1
      io.write(tostring(problem), '\n', Editor.describe_all(), '\n')
    end
    Editor.stop_all()
  end)
end
io.write(('%d passed, %d failed\n'):format(passed, failed))
os.exit(failed == 0 and passed > 0)
