/**
 * @file The `.dpp` language of dynpar: trees of threads, as procedures or as automata.
 * @license MIT OR Apache-2.0
 */

/// <reference types="tree-sitter-cli/dsl" />

const KEYWORDS = `and assert automaton await bool break case choose const continue default else
  false for global if in local loop or parallel parent proc return skip spawn switch true type var
  while write`.split(/\s+/);

// Loosest first.
const LEVELS = 'or and equality order bit_or bit_xor bit_and shift sum product unary'.split(' ');
const PRECEDENCE = Object.fromEntries(LEVELS.map((name, position) => [name, position + 1]));

// Text pasted from a paper brings its own signs. In the tree they have their ASCII names.
const spelled = (ascii, pasted) => choice(ascii, alias(pasted, ascii));
const ARROW = spelled('->', '→');
const MINUS = spelled('-', '−');
const DECREASE = spelled('-=', '−=');

const list = rule => seq(rule, repeat(seq(',', rule)));
const inParentheses = rule => seq('(', rule, ')');
const binary = (level, operand, operator) =>
  prec.left(level, seq(field('left', operand), field('operator', operator), field('right', operand)));

export default grammar({
  name: 'dynpar',

  word: $ => $.identifier,
  reserved: { global: () => KEYWORDS },
  externals: $ => [$._omitted_semicolon, $._error_sentinel],
  extras: $ => [
    /[\s\u0085\u00a0\u00ad\u1680\u2000-\u200f\u2028\u2029\u202f\u205f\u2060\u3000\ufeff]/,
    $.comment,
  ],
  inline: $ => [$._end, $._statement, $._type, $._place, $._atom],

  rules: {
    source_file: $ => repeat(choice($._item, ';')),

    _item: $ =>
      choice(
        $.const_declaration,
        $.type_declaration,
        $.variable_declaration,
        $.invariant_declaration,
        $.procedure,
        $.automaton,
      ),

    // Declarations and types

    const_declaration: $ => seq('const', field('name', $.identifier), $._initializer, ';'),

    type_declaration: $ => seq('type', field('name', $.identifier), '=', field('type', $._type), ';'),

    variable_declaration: $ =>
      seq(
        field('scope', choice('global', 'local')),
        field('name', $.identifier),
        optional($._size),
        $._annotation,
        optional($._initializer),
        ';',
      ),

    invariant_declaration: $ => seq('invariant', $._claim, ';'),

    _claim: $ => seq(field('condition', $._expression), optional(seq(',', field('message', $.string)))),
    _size: $ => seq('[', field('size', $._expression), ']'),
    _annotation: $ => seq(':', field('type', $._type)),
    _initializer: $ => seq('=', field('value', $._expression)),
    _result: $ => seq(ARROW, field('result', $._type)),

    _type: $ =>
      choice($.bool_type, $.range_type, $.set_type, $.named_type, $.procedure_type, $.reference_type),
    bool_type: _ => 'bool',
    range_type: $ => seq(field('low', $._arithmetic), '..', field('high', $._arithmetic)),
    set_type: $ => seq('{', optional(seq(list(field('member', $._expression)), optional(','))), '}'),
    named_type: $ => $.identifier,
    reference_type: $ => seq('&', field('type', $._type)),
    procedure_type: $ =>
      seq('proc', inParentheses(optional(list(field('parameter', $._type)))), optional($._result)),

    // Procedures

    procedure: $ =>
      seq(
        field('name', choice($.identifier, alias('invariant', $.identifier))),
        field('parameters', $.parameters),
        optional($._result),
        field('body', $.block),
      ),

    parameters: $ => inParentheses(optional(list($.parameter))),
    parameter: $ => seq(field('name', $.identifier), $._annotation),

    _statement: $ =>
      choice(
        $.block,
        $.var_statement,
        $.assignment,
        $.call_statement,
        $.if_statement,
        $.while_statement,
        $.loop_statement,
        $.for_statement,
        $.switch_statement,
        $.choose_statement,
        $.parallel_statement,
        $.parallel_for_statement,
        $.break_statement,
        $.continue_statement,
        $.return_statement,
        $.skip_statement,
        $.await_statement,
        $.assert_statement,
        $.write_statement,
        $.spawn_statement,
        $.fork_statement,
        $.atomic_statement,
        $.idle_statement,
      ),

    _end: $ => choice(';', $._omitted_semicolon),

    block: $ => seq('{', repeat($._statement), '}'),

    var_statement: $ =>
      seq(
        'var',
        field('name', $.identifier),
        choice(seq(optional($._size), $._annotation, optional($._initializer)), $._initializer),
        $._end,
      ),

    assignment: $ =>
      seq(
        field('target', choice($._place, leadingWord($), alias($.leading_word_element, $.element))),
        field('operator', choice('=', '+=', DECREASE)),
        field('value', $._expression),
        $._end,
      ),

    call_statement: $ => seq(choice($.call, alias($.leading_word_call, $.call)), $._end),

    leading_word_call: $ => seq(field('callee', leadingWord($)), field('arguments', $.arguments)),
    leading_word_element: $ => seq(field('array', leadingWord($)), '[', field('index', $._expression), ']'),

    atomic_statement: $ => seq('atomic', field('body', $.block)),
    idle_statement: $ => seq('idle', field('body', $.block)),

    if_statement: $ =>
      prec.right(
        seq(
          'if',
          inParentheses(field('condition', $._expression)),
          field('consequence', $._statement),
          optional(seq('else', field('alternative', $._statement))),
        ),
      ),

    while_statement: $ =>
      seq('while', inParentheses(field('condition', $._expression)), field('body', $._statement)),

    loop_statement: $ => seq('loop', field('body', $._statement)),

    for_statement: $ => seq('for', $._iteration),
    parallel_for_statement: $ => prec(1, seq('parallel', 'for', $._iteration)),
    _iteration: $ =>
      seq(
        inParentheses(seq(field('name', $.identifier), 'in', field('type', $._type))),
        field('body', $._statement),
      ),

    switch_statement: $ =>
      seq('switch', inParentheses(field('value', $._expression)), field('body', $.switch_body)),

    switch_body: $ => seq('{', repeat(choice($.case_clause, $.default_clause)), '}'),

    case_clause: $ =>
      seq('case', list(field('value', $._expression)), ':', repeat(field('body', $._statement))),

    default_clause: $ => seq('default', ':', repeat(field('body', $._statement))),

    choose_statement: $ => prec.right(seq('choose', field('branch', $._statement), repeat($._or))),
    _or: $ => seq('or', field('branch', $._statement)),

    parallel_statement: $ =>
      prec.right(seq('parallel', field('branch', $._statement), repeat($._and))),
    _and: $ => seq('and', field('branch', $._statement)),

    break_statement: $ => seq('break', $._end),
    continue_statement: $ => seq('continue', $._end),
    return_statement: $ => seq('return', optional(field('value', $._expression)), $._end),
    skip_statement: $ => choice(seq('skip', $._end), ';'),
    await_statement: $ => seq('await', field('condition', $._expression), $._end),
    assert_statement: $ => seq('assert', $._claim, $._end),
    write_statement: $ => seq('write', inParentheses($.hash), $._end),
    spawn_statement: $ => seq($.spawn, $._end),

    spawn: $ => seq('spawn', child($)),
    fork: $ => seq('fork', child($)),

    // `fork(p)` and `fork(p(1))` are calls, since a model may have a `fork` of its own.
    fork_statement: $ => seq(alias($.fork_in_state, $.fork), $._end),
    fork_in_state: $ => seq('fork', inParentheses(seq(field('process', $.identifier), origin($)))),

    // Expressions

    _expression: $ =>
      choice($._arithmetic, alias($.logical_expression, $.binary_expression), $.reference),

    logical_expression: $ =>
      choice(
        binary(PRECEDENCE.or, $._expression, '||'),
        binary(PRECEDENCE.and, $._expression, '&&'),
        binary(PRECEDENCE.equality, $._expression, choice('==', spelled('!=', '≠'))),
        binary(PRECEDENCE.order, $._expression, choice('<', spelled('<=', '≤'), '>', spelled('>=', '≥'))),
      ),

    _arithmetic: $ =>
      choice(
        $.binary_expression,
        $.unary_expression,
        $.parenthesized_expression,
        $.call,
        $.partial_call,
        $._place,
        $.number,
        alias($.hexadecimal, $.number),
        $.boolean,
        $.hash,
        $.any,
      ),

    binary_expression: $ =>
      choice(
        binary(PRECEDENCE.bit_or, $._arithmetic, '|'),
        binary(PRECEDENCE.bit_xor, $._arithmetic, '^'),
        binary(PRECEDENCE.bit_and, $._arithmetic, '&'),
        binary(PRECEDENCE.shift, $._arithmetic, choice('<<', '>>')),
        binary(PRECEDENCE.sum, $._arithmetic, choice('+', MINUS)),
        binary(PRECEDENCE.product, $._arithmetic, choice('*', '/', '%')),
      ),

    unary_expression: $ =>
      prec(PRECEDENCE.unary, seq(field('operator', choice('!', MINUS)), field('operand', $._arithmetic))),

    parenthesized_expression: $ => inParentheses($._expression),

    call: $ => seq(field('callee', $.identifier), field('arguments', $.arguments)),
    partial_call: $ => prec(1, seq('&', field('callee', $.identifier), field('arguments', $.arguments))),
    reference: $ => seq('&', field('variable', $._place)),
    arguments: $ => inParentheses(optional(list($._expression))),

    _place: $ => choice($.identifier, $.parent_variable, $.element),
    parent_variable: $ => seq('parent', '.', field('name', $.identifier)),
    element: $ =>
      seq(field('array', choice($.identifier, $.parent_variable)), '[', field('index', $._expression), ']'),

    // Automata

    automaton: $ => seq('automaton', field('name', $.identifier), field('body', $.automaton_body)),

    automaton_body: $ =>
      seq('{', repeat(choice($.start_declaration, $.counter_declaration, $.channel_declaration, $.rule, ';')), '}'),

    start_declaration: $ => seq('start', $.configuration, $._end),
    counter_declaration: $ => seq('counter', list($.counter), $._end),
    counter: $ => seq(field('name', $.identifier), optional($._initializer)),
    channel_declaration: $ => seq('channel', list(field('name', $.identifier)), $._end),

    rule: $ =>
      seq(
        field('source', alias($.rule_source, $.configuration)),
        ARROW,
        field('target', $.configuration),
        optional(seq(':', list(field('action', $._action)))),
        $._end,
      ),

    configuration: $ => seq(field('state', $._atom), optional(field('stack', $.stack_word))),

    // These three words begin a declaration only if a name follows.
    rule_source: $ =>
      seq(
        field('state', choice($._atom, alias(choice('start', 'counter', 'channel'), $.identifier))),
        optional(field('stack', $.stack_word)),
      ),

    stack_word: $ => seq('[', repeat($._atom), ']'),
    _atom: $ => choice($.identifier, $.number),

    _action: $ => choice($.access, $.spawn, $.fork, $.silent, $.counter_operation, $.channel_operation),

    access: $ =>
      seq(
        field('kind', choice('r', 'w', 'i', 'o')),
        inParentheses(seq(field('variable', $._place), ',', field('value', $._expression))),
      ),

    silent: _ => choice('tau', 'τ'),

    counter_operation: $ =>
      seq(field('counter', storeName($)), field('operator', choice('+=', DECREASE)), field('amount', $._expression)),

    channel_operation: $ =>
      seq(field('channel', storeName($)), field('operator', choice('!', '?')), field('message', $._atom)),

    // Tokens

    identifier: _ => /[\p{XID_Start}_][\p{XID_Continue}']*/,
    number: _ => /[0-9]+/,
    // It is a token apart, because the stack word `[0x1]` is the two symbols `0` and `x1`.
    hexadecimal: _ => /0[xX][0-9a-fA-F]+/,
    string: _ => /"[^"\r\n]*"/,
    boolean: _ => choice('true', 'false'),
    hash: _ => '#',
    any: _ => '*',

    // A `/*` that is never closed takes the rest of the file, and the front end reports it.
    comment: _ => token(choice(/\/\/[^\r\n]*/, /\/\*([^*]|\*+[^*/])*(\*+\/)?/)),
  },
});

/** A counter or a channel may be named like a label. */
function storeName($) {
  return choice($.identifier, alias(choice('r', 'w', 'i', 'o', 'tau', 'τ', 'fork'), $.identifier));
}

/** These words begin a statement of their own, but are not reserved, and so may begin any other. */
function leadingWord($) {
  return alias(choice('atomic', 'idle', 'fork'), $.identifier);
}

/** What follows `spawn` or `fork`. */
function child($) {
  const start = choice(field('arguments', $.arguments), origin($));
  return inParentheses(seq(field('process', $.identifier), optional(start)));
}

function origin($) {
  return seq('.', field('origin', $.configuration));
}
