-- The checkout that this plugin is part of, which has the grammar and perhaps a built server.

local this_file = assert(debug.getinfo(1, 'S')).source:sub(2)
-- The plugin's folder is often a symbolic link into the checkout.
local root = vim.fn.fnamemodify(vim.fn.resolve(this_file), ':p:h:h:h:h:h')

---@param path string
---@return string
return function(path)
  return vim.fs.joinpath(root, path)
end
