---@meta
-- What the server sends beyond LSP.

---@class dynpar.Check
---@field kind string
---@field range lsp.Range
---@field verdict 'safe'|'reachable'|'unknown'|'checking'
---@field reason? string
---@field reached? boolean False for a safe check that no run reaches.

---@class dynpar.Status
---@field uri string
---@field version integer
---@field state 'checking'|'done'|'idle'
---@field checks dynpar.Check[]
---@field constants? { range: lsp.Range, label: string }[] Those that a setting overrides.

---@class dynpar.Thread
---@field id integer
---@field parent? integer
---@field process string
---@field label string

---@class dynpar.Step
---@field thread integer
---@field branch? string The branch of `parallel`: "0", or "0.1" when nested.
---@field line integer
---@field range lsp.Range
---@field action string
---@field text string
---@field variable? string
---@field value? string
---@field from? integer The index, from 0, of the write that a read sees.
---@field children? integer[]
---@field message? string
---@field parent? boolean Whether a mutex or a condition is the parent's.
---@field woken? integer[] The threads that a notification wakes.
---@field woken_branches? (string|vim.NIL)[]
---@field joined? boolean Whether it is part of the same atomic step as the one before.

---One who waits at the end of a deadlock.
---@class dynpar.Waiter
---@field thread integer
---@field branch? string
---@field line integer
---@field range lsp.Range
---@field text string
---@field variable? string
---@field blamed boolean

---@class dynpar.Witness
---@field check { kind: string, range: lsp.Range }
---@field initial { globals: table<string, string>, locals: table<string, string> }
---@field threads dynpar.Thread[]
---@field steps dynpar.Step[]
---@field waiting? dynpar.Waiter[]

---What a view shows a run of.
---@class dynpar.Subject
---@field kind string
---@field position? lsp.Position
---@field path? string Of a saved witness.
---@field line? integer

---The answer to `dynpar/follow`.
---@class dynpar.Followed
---@field subject dynpar.Subject To ask with next time.
---@field state string
---@field message string
---@field witness? dynpar.Witness
---@field choices? { label: string, subject: dynpar.Subject }[]
