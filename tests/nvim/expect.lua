local M = {}

---Long enough for a machine that is busy with other work. A passing test never waits it out.
local PATIENCE = 120000

function M.equal(actual, expected)
  if not vim.deep_equal(actual, expected) then
    error(('expected %s\nbut got %s'):format(vim.inspect(expected), vim.inspect(actual)), 2)
  end
end

---Waits until `read()` gives `expected`. For a string, it is enough to contain it.
function M.becomes(read, expected)
  local actual
  local arrived = vim.wait(PATIENCE, function()
    actual = read()
    if type(actual) == 'string' and type(expected) == 'string' then
      return actual:find(expected, 1, true) ~= nil
    end
    return vim.deep_equal(actual, expected)
  end, 20)
  if not arrived then
    error(('waited for %s\nbut still have %s'):format(vim.inspect(expected), vim.inspect(actual)), 2)
  end
end

return M
