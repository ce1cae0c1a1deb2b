// A `;` may be left out before `}` and `else`. There, an empty token stands for it.

#include "tree_sitter/parser.h"

enum TokenType { OMITTED_SEMICOLON, ERROR_SENTINEL };

// The `extras` of grammar.js, less comments.
static bool is_space(int32_t c) {
  return c == ' ' || (c >= '\t' && c <= '\r') || c == 0x85 || c == 0xa0 || c == 0xad ||
         c == 0x1680 || (c >= 0x2000 && c <= 0x200f) || c == 0x2028 || c == 0x2029 ||
         c == 0x202f || c == 0x205f || c == 0x2060 || c == 0x3000 || c == 0xfeff;
}

// Outside ASCII, whatever is not a space is taken for a letter: no sign can follow `else`.
static bool continues_name(int32_t c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' ||
         c == '\'' || (c >= 0x80 && !is_space(c));
}

static bool is_at_else(TSLexer *lexer) {
  for (const char *letter = "else"; *letter; letter++) {
    if (lexer->lookahead != *letter) return false;
    lexer->advance(lexer, true);
  }
  return !continues_name(lexer->lookahead);
}

bool tree_sitter_dynpar_external_scanner_scan(void *payload, TSLexer *lexer, const bool *valid) {
  (void)payload;
  // The sentinel is valid only during error recovery, where an empty token would not help.
  if (valid[ERROR_SENTINEL] || !valid[OMITTED_SEMICOLON]) return false;
  lexer->result_symbol = OMITTED_SEMICOLON;
  lexer->mark_end(lexer);
  while (is_space(lexer->lookahead)) lexer->advance(lexer, true);
  return lexer->lookahead == '}' || is_at_else(lexer);
}

// The scanner has no state.

void *tree_sitter_dynpar_external_scanner_create(void) { return NULL; }

void tree_sitter_dynpar_external_scanner_destroy(void *payload) { (void)payload; }

unsigned tree_sitter_dynpar_external_scanner_serialize(void *payload, char *buffer) {
  (void)payload, (void)buffer;
  return 0;
}

void tree_sitter_dynpar_external_scanner_deserialize(void *payload, const char *buffer,
                                                     unsigned length) {
  (void)payload, (void)buffer, (void)length;
}
