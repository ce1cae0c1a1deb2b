-- Witnesses as files, in the format that `dynpar replay` reads.

local server = require('dynpar.server')

local M = {}

---The file that the user has named, or else the one beside the model.
---@param model integer
---@param given string
---@return string
function M.path(model, given)
  local beside = vim.fn.fnamemodify(vim.api.nvim_buf_get_name(model), ':s?^untitled:///??:r') .. '.witness.json'
  return vim.fs.abspath(vim.fs.normalize(given ~= '' and given or beside))
end

---@param model integer
---@param witness dynpar.Witness
---@param path string
---@param overwrite boolean
function M.save(model, witness, path, overwrite)
  if vim.fn.getftype(path) ~= '' and not overwrite then
    return vim.notify(('dynpar: %s exists; :Dynpar! save replaces it'):format(path), vim.log.levels.ERROR)
  end
  server.request(model, 'dynpar/serializeWitness', { witness = witness }, function(text)
    local is_written, problem = pcall(vim.fn.writefile, { vim.trim(text) }, path)
    if is_written then
      vim.notify('dynpar: saved ' .. vim.fn.fnamemodify(path, ':~:.'))
    else
      vim.notify('dynpar: the witness was not saved: ' .. tostring(problem), vim.log.levels.ERROR)
    end
  end)
end

return M
