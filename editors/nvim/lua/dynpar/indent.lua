-- 'indentexpr', from the grammar's indents.scm. Neovim itself has no reader for that query.

local M = {}

---@param line integer
---@return string
local function text_of(line)
  return vim.fn.getline(line) --[[@as string]]
end

---Counts brackets, for text that does not parse and for when there is no parser.
---@param line integer
---@return integer
local function by_brackets(line)
  local above = vim.fn.prevnonblank(line - 1)
  local code = text_of(above):gsub('"[^"]*"', ''):gsub('//.*', '')
  local opens = code:find('[{(:]%s*$') and 1 or 0
  local closes = text_of(line):find('^%s*[})]') and 1 or 0
  return math.max(0, vim.fn.indent(above) + (opens - closes) * vim.fn.shiftwidth()) --[[@as integer]]
end

---Whether the last thing above a blank row is the end of a case, which the new line should continue.
---@param node TSNode
---@param row integer
---@return boolean
local function trails_case(node, row)
  return vim.endswith(node:type(), '_clause')
    and text_of(row + 1):find('^%s*$') ~= nil
    and node:end_() == vim.fn.prevnonblank(row) - 1
end

---One level for each row on which something that encloses this row was opened.
---@param query vim.treesitter.Query
---@param root TSNode
---@param row integer
---@return integer
local function by_tree(query, root, row)
  local column = #text_of(row + 1):match('^%s*')
  local opened = {} ---@type table<integer, boolean?>
  local closed ---@type integer?
  for id, node in query:iter_captures(root, 0, math.max(0, vim.fn.prevnonblank(row) - 1), row + 1) do
    local capture, first_row, first_column = query.captures[id], node:start()
    local encloses = first_row < row and row <= node:end_()
    if capture == 'indent.auto' and encloses then
      return -1
    elseif capture == 'indent.begin' and (encloses or trails_case(node, row)) then
      opened[first_row] = true
    elseif capture == 'indent.branch' and first_row == row and first_column == column then
      closed = (node:parent() or node):start()
    end
  end
  if closed then
    opened[closed] = nil
  end
  return vim.tbl_count(opened) * vim.fn.shiftwidth()
end

---@param line integer
---@return integer
function M.width(line)
  if require('dynpar.syntax').state ~= 'ready' then
    return by_brackets(line)
  end
  local parser = vim.treesitter.get_parser(0, 'dynpar')
  local tree = parser and (parser:parse() or {})[1]
  local query = vim.treesitter.query.get('dynpar', 'indents')
  if not (tree and query) or tree:root():has_error() then
    return by_brackets(line)
  end
  return by_tree(query, tree:root(), line - 1)
end

return M
