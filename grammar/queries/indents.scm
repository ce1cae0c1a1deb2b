; A `case` stands level with its `switch`.
[
  (block)
  (automaton_body)
  (case_clause)
  (default_clause)
  (set_type)
  (parameters)
  (arguments)
] @indent.begin

(block "}" @indent.branch @indent.end)
(automaton_body "}" @indent.branch @indent.end)
(set_type "}" @indent.branch @indent.end)
(parameters ")" @indent.branch @indent.end)
(arguments ")" @indent.branch @indent.end)

(comment) @indent.auto
