local chart = require('dynpar.witness.chart')
local expect = require('expect')
local lanes_of = require('dynpar.witness.lanes')
local memory = require('dynpar.witness.memory')

local WITNESS = {
  initial = { globals = { ['g[10]'] = '0', ['g[2]'] = '0' }, locals = { x = '0' } },
  threads = { { id = 0, label = 'root' }, { id = 1, parent = 0, label = '工%' }, { id = 2, parent = 0, label = 'b' } },
  steps = {
    { thread = 0, action = 'spawn', text = 'spawns', children = { 1, 2 } },
    { thread = 2, action = 'o', text = 'writes', variable = 'x', value = '1' },
    { thread = 1, action = 'w', text = '写', variable = 'x', value = '2' },
    { thread = 0, action = 'r', text = 'reads', variable = 'x', value = '1', from = 1 },
    { thread = 0, action = 'fail', text = 'fails' },
  },
}

return function(test)
  test('each thread has a column, whatever the width of its characters', function()
    local lanes = lanes_of(WITNESS)
    local drawn = chart.draw(WITNESS, lanes, 80)
    expect.equal(drawn.lines, {
      '· spawns ────┬────────────╮',
      '│            ┊            ● writes',
      '│            ● 写',
      '○ reads ←2',
      '✗ fails',
    })
    local heading = vim.api.nvim_eval_statusline(chart.heading(drawn, lanes, 0), { maxwidth = 80 }).str
    expect.equal(vim.trim(heading), 'root         工%          b')
  end)

  test('in a narrow window, columns are thin and steps name their thread', function()
    expect.equal(chart.draw(WITNESS, lanes_of(WITNESS), 20).lines[2], '│   ● b writes')
  end)

  test('a lane shows its sleep until it is woken, and then what it still holds', function()
    local witness = {
      threads = { WITNESS.threads[1], WITNESS.threads[3] },
      steps = {
        { thread = 2, action = 'lock', text = 'locks m', variable = 'm' },
        { thread = 2, action = 'wait', text = 'sleeps on c', variable = 'c', joined = true },
        { thread = 0, action = 'notify', text = 'notifies c: wakes b, who sleeps', variable = 'c', woken = { 2 } },
        { thread = 0, action = 'fail', text = 'fails' },
      },
    }
    local drawn = chart.draw(witness, lanes_of(witness), 120)
    local lines = vim.tbl_map(function(line)
      return (vim.trim(line):gsub(' +', ' '))
    end, drawn.lines)
    expect.equal(lines, {
      '◇ ┌ locks m',
      '◇ └ sleeps on c',
      '◇ notifies c: wakes b, who sleeps ╎ asleep on c, holds m',
      '✗ fails ┃ holds m',
    })
    expect.equal(drawn.numbers, { 1, 1, 2, 3 })
  end)

  test('branches have columns in source order, before spawned threads', function()
    local steps = { { thread = 0, branch = '10' }, { thread = 0, branch = '2.1' } }
    local labels = vim.tbl_map(function(lane)
      return lane.label
    end, lanes_of({ threads = WITNESS.threads, steps = steps }).all)
    expect.equal(labels, { 'root', 'root branch 2', 'root branch 2.1', 'root branch 10', '工%', 'b' })
  end)

  test("memory keeps a thread's locals apart from its parent's", function()
    local text = memory(WITNESS, lanes_of(WITNESS), 3)
    expect.equal(text.lines, { 'globals', '  g[2] = 0', '  g[10] = 0', 'root', '  x = 1', '工%', '  x = 0 → 2' })
    expect.equal(text.accessed, 7)
  end)
end
