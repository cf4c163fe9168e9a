import { fail, type Position } from '../../support/diagnostics.ts';
import { suggest } from '../../support/names.ts';
import { plural } from '../../support/text.ts';
import type { Context, Frame } from './context.ts';
import { type QualifiedType, resolveType } from './declarations.ts';
import { takeResult, valueOf } from './expressions.ts';
import type { FunctionDefinition } from './scope.ts';
import { execute } from './statements.ts';
import type { ExpressionOf } from './syntax.ts';
import { refuse } from './tokens.ts';
import type { Value } from './values.ts';

const MAX_INLINED_CALLS = 10_000;
const ALLOCATORS = ['malloc', 'calloc', 'realloc', 'free', 'alloca', 'aligned_alloc'];

export interface Parameter extends QualifiedType {
  readonly name: string;
  readonly at: Position;
  /** Whether it was written as an array, which C takes as a pointer. */
  readonly isArray: boolean;
}

export function parametersOf(context: Context, { declarator }: FunctionDefinition): Parameter[] {
  return (declarator.parameters ?? []).map((parameter) => {
    const { name, at } = parameter.declarator;
    const { type, isConst } = resolveType(context, parameter);
    if (!name) fail('this parameter has no name', 'Add one.', at);
    const isArray = type.kind === 'array';
    return { name, at, isConst, isArray, type: isArray ? { kind: 'pointer', of: type.of } : type };
  });
}

export function inlineCall(context: Context, { callee, actuals, at }: ExpressionOf<'call'>): Value {
  if (callee.kind !== 'name') refuse('a call through a pointer', 'Call the function by its name.', at);
  const name = callee.text;
  const definition = context.functions.get(name);
  if (!definition && ALLOCATORS.includes(name)) {
    refuse(`dynamic memory ('${name}')`, 'Use an array of fixed length.', at);
  }
  if (!definition) {
    const remedy = suggest(
      name,
      context.functions.keys(),
      'Calls are inlined, so define it here or in an included file.',
    );
    fail(`function '${name}' is not defined`, remedy, at);
  }
  if (context.frames.some((frame) => frame.definition === definition)) {
    const chain = [...context.frames.map((frame) => frame.definition.name), name];
    refuse(`recursion (${chain.slice(chain.indexOf(name)).join(' -> ')})`, 'Write it as a loop.', at);
  }
  const wanted = definition.declarator.parameters?.length ?? 0;
  if (wanted !== actuals.length) {
    fail(`'${name}' takes ${plural(wanted, 'argument')}, not ${actuals.length}`, 'Correct the call.', at);
  }
  if (++context.inlinedCalls > MAX_INLINED_CALLS) {
    fail(
      `more than ${plural(MAX_INLINED_CALLS, 'call')} would be inlined`,
      'Use loops in place of repeated calls.',
      at,
    );
  }
  return runFunction(
    context,
    definition,
    actuals.map((actual) => valueOf(context, actual)),
    at,
  );
}

/** Translates a function's body in place. Falling off its end returns 0. */
export function runFunction(
  context: Context,
  definition: FunctionDefinition,
  actuals: readonly Value[],
  at: Position,
): Value {
  const { graph, values } = context;
  let returned!: Value;
  context.inScope(context.globals, () => {
    const frame: Frame = {
      definition,
      result: { name: '', type: resolveType(context, definition).type },
      returns: [],
    };
    parametersOf(context, definition).forEach(({ name, type, isConst, at: declaredAt }, index) => {
      const variable = { name, type, isConst: isConst && type.kind !== 'pointer' };
      context.scope.declare(name, { kind: 'variable', variable }, declaredAt);
      graph.at = at;
      values.assign(variable, actuals[index]);
    });
    context.frames.push(frame);
    for (const statement of definition.body.statements) execute(context, statement);
    context.frames.pop();
    graph.merge([...frame.returns, graph.leave()]);
    returned = takeResult(context, frame.result);
  });
  return returned;
}
