[
  (block)
  (switch_body)
  (case_clause)
  (default_clause)
  (automaton_body)
  (set_type)
  (comment)
] @fold
