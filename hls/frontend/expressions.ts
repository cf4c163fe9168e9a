import { constantOf } from '../../rtl/design/wiring.ts';
import { fail } from '../../support/diagnostics.ts';
import { inlineCall } from './calls.ts';
import type { Context } from './context.ts';
import { resolveType } from './declarations.ts';
import type { Path, Variable } from './graph-builder.ts';
import { characterLiteral, integerLiteral, quotedBytes } from './literals.ts';
import type { Expression, ExpressionOf } from './syntax.ts';
import { refuse } from './tokens.ts';
import { BOOL, byteSize, commonType, INT, promoted, SIZE, type Type } from './types.ts';
import { addressOf, constantValue, type Place, placeOfVariable, truthValue, type Value } from './values.ts';

const ZERO = constantValue({ type: INT, value: 0n });
const ONE = constantValue({ type: INT, value: 1n });

export function valueOf(context: Context, expression: Expression): Value {
  const { graph, values } = context;
  const { at } = expression;
  switch (expression.kind) {
    case 'number':
      return constantValue(integerLiteral(expression.text, at));
    case 'character':
      return constantValue(characterLiteral(expression.text));
    case 'string':
      return refuse('a string, except to initialise an array,', 'Put it in a const char array.', at);
    case 'name': {
      const meaning = context.scope.find(expression.text);
      return meaning?.kind === 'constant'
        ? constantValue(meaning.constant)
        : values.load(placeOf(context, expression));
    }
    case 'prefix':
      return prefix(context, expression);
    case 'postfix':
      return step(context, expression).before;
    case 'binary':
      return isLogical(expression) ? logical(context, expression) : binaryChain(context, expression);
    case 'assignment':
      return assignment(context, expression);
    case 'conditional':
      return conditional(context, expression);
    case 'cast': {
      const { type } = resolveType(context, expression.type);
      const operand = valueOf(context, expression.operand);
      graph.at = at;
      return values.convert(operand, type);
    }
    case 'sizeof':
      return sizeValue(resolveType(context, expression.type).type);
    case 'call':
      return inlineCall(context, expression);
  }
}

/** The value of a constant expression, with its sign. `role` says what it is for, in the error. */
export function constantExpression(context: Context, expression: Expression, role: string): bigint {
  const value = context.graph.aside(true, () => valueOf(context, expression));
  const constant = constantOf(value.bits);
  context.graph.at = expression.at;
  if (constant === undefined) {
    fail(`${role} must be a constant`, 'Use a number, a macro or an enum.', expression.at);
  }
  return context.values.integerType(value).signed ? BigInt.asIntN(value.bits.length, constant) : constant;
}

/** Ends the current path, and gives the paths on which a test is true and those on which it is false. */
export function branchOn(context: Context, test: Expression): [Path[], Path[]] {
  const { graph, values } = context;
  if (test.kind === 'prefix' && test.operator === '!') {
    const [ifTrue, ifFalse] = branchOn(context, test.operand);
    return [ifFalse, ifTrue];
  }
  if (test.kind === 'binary' && isLogical(test)) {
    const [leftTrue, leftFalse] = branchOn(context, test.left);
    graph.merge(test.operator === '&&' ? leftTrue : leftFalse);
    const [ifTrue, ifFalse] = branchOn(context, test.right);
    return test.operator === '&&'
      ? [ifTrue, [...leftFalse, ...ifFalse]]
      : [[...leftTrue, ...ifTrue], ifFalse];
  }
  const value = valueOf(context, test);
  graph.at = test.at;
  const [ifTrue, ifFalse] = graph.branch(values.isTrue(value));
  return [[ifTrue], [ifFalse]];
}

function isLogical(expression: Expression): boolean {
  return expression.kind === 'binary' && (expression.operator === '&&' || expression.operator === '||');
}

function isLvalue(context: Context, expression: Expression): boolean {
  if (expression.kind === 'name') return context.scope.find(expression.text)?.kind !== 'constant';
  return expression.kind === 'prefix' && expression.operator === '*';
}

function placeOf(context: Context, expression: Expression): Place {
  const { at } = expression;
  if (expression.kind === 'prefix' && expression.operator === '*') {
    const pointer = valueOf(context, expression.operand);
    context.graph.at = at;
    return context.values.dereference(pointer);
  }
  context.graph.at = at;
  const name = expression.kind === 'name' ? expression.text : undefined;
  if (name && context.functions.has(name) && !context.scope.find(name)) {
    refuse('a pointer to a function', 'Call it directly.', at);
  }
  const meaning = name ? context.scope.lookUp(name, 'name', at) : undefined;
  if (meaning?.kind === 'persistent') {
    refuse(
      `a static or global variable that is not const ('${name}')`,
      'Make it const, or pass it in and out as parameters.',
      at,
    );
  }
  if (meaning?.kind !== 'variable') {
    fail('this is not a variable', 'Name a variable, an array entry or *pointer.', at);
  }
  return placeOfVariable(meaning.variable);
}

function sizeValue(type: Type): Value {
  return constantValue({ type: SIZE, value: BigInt(byteSize(type)) });
}

function typeOf(context: Context, expression: Expression): Type {
  if (expression.kind === 'string') {
    return { kind: 'array', of: BOOL, length: quotedBytes(expression.text).length + 1 };
  }
  return context.graph.aside(
    false,
    () => (isLvalue(context, expression) ? placeOf : valueOf)(context, expression).type,
  );
}

function prefix(context: Context, expression: ExpressionOf<'prefix' | 'postfix'>): Value {
  const { graph, values } = context;
  const { operator, operand, at } = expression;
  if (operator === '*') return values.load(placeOf(context, expression));
  if (operator === '&') return addressOf(placeOf(context, operand));
  if (operator === 'sizeof') return sizeValue(typeOf(context, operand));
  if (operator === '++' || operator === '--') return step(context, expression).after;
  const value = valueOf(context, operand);
  graph.at = at;
  if (operator === '!') return truthValue(values.invert(values.isTrue(value)));
  const { type, bits } = values.convert(value, promoted(values.integerType(value)));
  return operator === '~'
    ? { type, bits: graph.folder.not(bits) }
    : values.binary(operator, ZERO, { type, bits });
}

function step(
  context: Context,
  { operator, operand }: ExpressionOf<'prefix' | 'postfix'>,
): { before: Value; after: Value } {
  const { values } = context;
  const place = placeOf(context, operand);
  const before = values.load(place);
  return { before, after: values.store(place, values.binary(operator[0], before, ONE)) };
}

/** Walks down the left side in a loop, as a sum may have thousands of terms. */
function binaryChain(context: Context, expression: Expression): Value {
  const chain: ExpressionOf<'binary' | 'assignment'>[] = [];
  let first = expression;
  for (; first.kind === 'binary' && !isLogical(first); first = first.left) chain.push(first);
  return chain.reduceRight(
    (left, { operator, right, at }) => {
      const value = valueOf(context, right);
      context.graph.at = at;
      return operator === ',' ? value : context.values.binary(operator, left, value);
    },
    valueOf(context, first),
  );
}

function assignment(
  context: Context,
  { operator, left, right, at }: ExpressionOf<'binary' | 'assignment'>,
): Value {
  const { graph, values } = context;
  const value = valueOf(context, right);
  const place = placeOf(context, left);
  const old = operator === '=' ? undefined : values.load(place);
  graph.at = at;
  return values.store(place, old ? values.binary(operator.slice(0, -1), old, value) : value);
}

function logical(context: Context, expression: Expression): Value {
  const { graph } = context;
  const result: Variable = { name: '', type: BOOL };
  const [ifTrue, ifFalse] = branchOn(context, expression);
  for (const path of ifTrue) path.values.set(result, [1]);
  for (const path of ifFalse) path.values.set(result, [0]);
  graph.merge([...ifTrue, ...ifFalse]);
  return truthValue(takeResult(context, result).bits[0]);
}

function conditional(context: Context, { test, then, otherwise, at }: ExpressionOf<'conditional'>): Value {
  const { graph, values } = context;
  const arms = branchOn(context, test).map((paths, index) => {
    graph.merge(paths);
    return { value: valueOf(context, index === 0 ? then : otherwise), path: graph.path };
  });
  const [first, second] = arms.map(({ value }) => value.type);
  const type = first.kind === 'integer' && second.kind === 'integer' ? commonType(first, second) : first;
  const result: Variable = { name: '', type };
  graph.at = at;
  for (const { value, path } of arms) {
    graph.path = path;
    values.assign(result, value);
  }
  graph.merge(arms.map(({ path }) => path));
  return takeResult(context, result);
}

/** Reads a temporary for the last time. */
export function takeResult({ graph }: Context, result: Variable): Value {
  const bits = graph.read(result);
  graph.path.values.delete(result);
  return { type: result.type, bits, target: result.target };
}
