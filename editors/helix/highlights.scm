
; Helix's names for what grammar/queries/highlights.scm calls by Neovim's. These follow that file,
; and later patterns win.

(comment) @comment
(number) @constant.numeric.integer
(boolean) @constant.builtin.boolean
(parent_variable name: (identifier) @variable.other.member)
