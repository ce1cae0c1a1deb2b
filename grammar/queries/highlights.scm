; Later patterns win, as in Neovim.

(identifier) @variable
(comment) @comment @spell
(number) @number
(string) @string
(boolean) @boolean
[(hash) (any)] @constant.builtin

["(" ")" "[" "]" "{" "}"] @punctuation.bracket
["," ";" ":" "."] @punctuation.delimiter
["=" "+=" "-=" "->" ".." "&" "?"] @operator
(binary_expression operator: _ @operator)
(unary_expression operator: _ @operator)
(channel_operation operator: _ @operator)

["const" "var" "skip" "assert" "invariant" "start" "counter" "channel"] @keyword
["global" "local"] @keyword.modifier
["type" "automaton"] @keyword.type
["if" "else" "switch" "case" "default" "choose" "or"] @keyword.conditional
["while" "loop" "for" "in" "break" "continue"] @keyword.repeat
["spawn" "fork" "await" "atomic" "idle" "parallel" "and"] @keyword.coroutine
"return" @keyword.return
"parent" @variable.builtin
"write" @function.builtin

[(bool_type) "proc"] @type.builtin
(named_type (identifier) @type)
(type_declaration name: (identifier) @type.definition)
(const_declaration name: (identifier) @constant)
(set_type member: (identifier) @constant)
(case_clause value: (identifier) @constant)

(procedure name: (identifier) @function)
(automaton name: (identifier) @function)
(parameter name: (identifier) @variable.parameter)
(call callee: (identifier) @function.call)
(partial_call callee: (identifier) @function.call)
(spawn process: (identifier) @function.call)
(parent_variable name: (identifier) @variable.member)
(fork process: (identifier) @function.call)

; A model's own name may hide a built-in one. Only the server's semantic tokens can tell.
((named_type (identifier) @type.builtin)
  (#any-of? @type.builtin "mutex" "condition" "thread" "nat"))
((identifier) @variable.builtin
  (#any-of? @variable.builtin "self" "nobody"))
((call callee: (identifier) @function.builtin)
  (#any-of? @function.builtin
    "cas" "swap" "fetch_add" "fetch_sub" "fork" "join" "lock" "try_lock" "unlock"
    "wait" "wait_until" "notify" "notify_all"))

(configuration state: _ @label)
(stack_word [(identifier) (number)] @constant)
(channel_operation message: _ @constant)
(access kind: _ @function.builtin)
(silent) @function.builtin
