-- lazy.nvim's build step: it compiles the server in the checkout that this file is part of.
--
-- lazy.nvim ends a shell command after two minutes, which is too soon for a first build. It sets no
-- limit on a Lua file. That runs as a coroutine, and each message that it yields is shown as progress.

local this_file = assert(debug.getinfo(1, 'S')).source:sub(2)
local root = vim.fn.fnamemodify(this_file, ':p:h:h:h')

if vim.fn.executable('cargo') == 0 then
  error('dynpar is built with cargo, which is not on PATH. Install Rust, then run :Lazy build dynpar', 0)
end

local output = ''
local has_ended, has_succeeded = false, false

-- The plugin looks in target/, whatever folder the user's own settings give cargo.
local command = { 'cargo', 'build', '--release', '--locked', '--bin', 'dynpar', '--target-dir', 'target' }
local cargo = vim.system(command, {
  cwd = root,
  stderr = function(_, text)
    output = output .. (text or '')
  end,
}, function(completed)
  has_ended, has_succeeded = true, completed.code == 0 and completed.signal == 0
end)

local shown = 0
while not has_ended do
  local line = output:match('^([^\n]*)\n', shown + 1)
  if line then
    shown = shown + #line + 1
  else
    -- The coroutine is resumed at once, so without a pause it would take a core from the compiler.
    vim.uv.sleep(10) ---@diagnostic disable-line: undefined-field
  end
  ---@diagnostic disable-next-line: await-in-sync
  if coroutine.yield(line) == 'abort' then
    cargo:kill('sigint')
    error('the build was stopped. :Lazy build dynpar goes on with it', 0)
  end
end

if not has_succeeded then
  error('cargo could not build dynpar:\n' .. output:sub(-2000), 0)
end
