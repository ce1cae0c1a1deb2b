-- Tree-sitter highlighting and folds, from the checkout's grammar. The parser is compiled on first use.

local checkout = require('dynpar.checkout')

local M = {}

local SOURCES = { checkout('grammar/src/parser.c'), checkout('grammar/src/scanner.c') }

---@type 'untried'|'building'|'ready'|'failed'
M.state = 'untried'
---Why there is no parser, once that has failed.
---@type string?
M.problem = nil

---@param path string
---@return string
local function read(path)
  return table.concat(vim.fn.readfile(path), '\n')
end

---Named by its sources, so that a changed grammar is compiled afresh.
---@return string
local function library_path()
  local digest = vim.fn.sha256(table.concat(vim.tbl_map(read, SOURCES)))
  return ('%s/dynpar/parser-%s.so'):format(vim.fn.stdpath('cache'), digest:sub(1, 16))
end

---@return string[]?
local function compiler()
  for _, candidate in ipairs({ vim.env.CC or 'cc', 'cc', 'gcc', 'clang', 'zig cc' }) do
    local command = vim.split(candidate, '%s+', { trimempty = true })
    if command[1] and vim.fn.executable(command[1]) == 1 then
      return command
    end
  end
  return nil
end

---@param buffer integer
local function highlight(buffer)
  vim.treesitter.start(buffer, 'dynpar')
  vim.api.nvim_buf_call(buffer, function()
    -- Whoever has chosen a way of folding keeps it.
    if vim.go.foldmethod == 'manual' then
      vim.cmd.setlocal({ 'foldmethod=expr', 'foldexpr=v:lua.vim.treesitter.foldexpr()', 'foldlevel=99' })
    end
  end)
end

---@param library string
local function load(library)
  assert(vim.treesitter.language.add('dynpar', { path = library }))
  for _, name in ipairs({ 'highlights', 'folds', 'indents' }) do
    if #vim.treesitter.query.get_files('dynpar', name) == 0 then
      vim.treesitter.query.set('dynpar', name, read(checkout(('grammar/queries/%s.scm'):format(name))))
    end
  end
  M.state = 'ready'
  for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
    if vim.api.nvim_buf_is_loaded(buffer) and vim.bo[buffer].filetype == 'dynpar' then
      highlight(buffer)
    end
  end
end

---Without a parser all else still works, so a failure is only noted, for :checkhealth.
---@param work fun()
local function attempt(work)
  local ok, problem = pcall(work)
  if not ok then
    M.state, M.problem = 'failed', tostring(problem)
  end
end

---@param library string
local function build(library)
  local command = compiler() or error('there is no C compiler. Install one, or name it in $CC.', 0)
  -- Renamed when whole, since another Neovim may be loading or building it too.
  local partial = ('%s.%d'):format(library, vim.fn.getpid())
  vim.fn.mkdir(vim.fs.dirname(library), 'p')
  vim.list_extend(command, { '-shared', '-fPIC', '-O1', '-I', checkout('grammar/src'), '-o', partial })
  M.state = 'building'
  vim.system(vim.list_extend(command, SOURCES), { text = true }, vim.schedule_wrap(function(result)
    attempt(function()
      if result.code ~= 0 then
        error(('%s failed: %s'):format(command[1], result.stderr), 0)
      end
      assert(os.rename(partial, library))
      load(library)
    end)
  end))
end

---Loads the parser, or starts to compile it.
function M.prepare()
  if M.state == 'untried' then
    attempt(function()
      local library = library_path()
      local proceed = vim.fn.filereadable(library) == 1 and load or build
      proceed(library)
    end)
  end
end

---@param buffer integer
function M.start(buffer)
  if M.state == 'ready' then
    highlight(buffer)
  else
    M.prepare()
  end
end

return M
