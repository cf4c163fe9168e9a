import { fail } from '../../support/diagnostics.ts';
import type { Context, Frame } from './context.ts';
import { declare } from './declarations.ts';
import { branchOn, constantExpression, valueOf } from './expressions.ts';
import type { Path, Variable } from './graph-builder.ts';
import { assignedNames, type Loop, type Statement, type StatementOf } from './syntax.ts';
import { refuse } from './tokens.ts';
import { promoted } from './types.ts';
import { constantValue } from './values.ts';

export function execute(context: Context, statement: Statement): void {
  context.graph.at = statement.at;
  switch (statement.kind) {
    case 'declaration':
      if (statement.body) {
        refuse('a function inside a function', "Move it out, or check for a missing '}'.", statement.at);
      }
      return declare(context, statement);
    case 'block':
      return context.inScope(context.scope, () =>
        statement.statements.forEach((inner) => execute(context, inner)),
      );
    case 'expression':
      if (statement.value) valueOf(context, statement.value);
      return;
    case 'if':
      return executeIf(context, statement);
    case 'loop':
      return context.inScope(context.scope, () => executeLoop(context, statement));
    case 'switch':
      return context.inScope(context.scope, () => executeSwitch(context, statement));
    case 'case':
      return refuse(
        "a case label that is not directly inside its switch's braces",
        'Move the label out.',
        statement.at,
      );
    case 'return':
      return executeReturn(context, statement);
    case 'break':
    case 'continue': {
      const jumps = statement.kind === 'break' ? frameOf(context).breaks : frameOf(context).continues;
      if (!jumps) fail(`this ${statement.kind} has nothing to leave`, 'Use it inside a loop.', statement.at);
      jumps.push(context.graph.leave());
    }
  }
}

function frameOf({ frames }: Context): Frame {
  return frames[frames.length - 1];
}

function executeReturn(context: Context, { value, at }: StatementOf<'return' | 'expression' | 'case'>): void {
  const { result, returns, definition } = frameOf(context);
  const returned = value && valueOf(context, value);
  context.graph.at = at;
  if ((result.type.kind === 'void') !== (!returned || returned.type.kind === 'void')) {
    const wanted = result.type.kind === 'void' ? 'no value' : 'a value';
    fail(
      `'${definition.name}' must return ${wanted}`,
      'Correct the return, or the type of the function.',
      at,
    );
  }
  if (returned) context.values.assign(result, returned);
  returns.push(context.graph.leave());
}

/** An `else if` chain meets in one place, with one phi for each variable. */
function executeIf(context: Context, first: StatementOf<'if'>): void {
  const { graph } = context;
  const ends: Path[] = [];
  let statement: Statement | undefined = first;
  for (; statement?.kind === 'if'; statement = statement.otherwise) {
    const [ifTrue, ifFalse] = branchOn(context, statement.test);
    graph.merge(ifTrue);
    execute(context, statement.then);
    ends.push(graph.path);
    graph.merge(ifFalse);
  }
  if (statement) execute(context, statement);
  graph.merge([...ends, graph.path]);
}

/** A pointer can only change by its name. Those that stay keep their constant offsets inside the loop. */
function mayChangeIn({ scope }: Context, loop: Loop): (variable: Variable) => boolean {
  const meanings = [...assignedNames(loop)].map((name) => scope.find(name));
  const assigned = new Set(meanings.map((meaning) => meaning?.kind === 'variable' && meaning.variable));
  return (variable) => variable.type.kind !== 'pointer' || assigned.has(variable);
}

function executeLoop(context: Context, loop: Loop): void {
  const { start, test, step, body, testsLast } = loop;
  const { graph } = context;
  const frame = frameOf(context);
  const outer = { breaks: frame.breaks, continues: frame.continues };
  const breaks: Path[] = [];
  const continues: Path[] = [];
  const leaveUnlessTrue = (): void => {
    const [ifTrue, ifFalse] = test ? branchOn(context, test) : [[graph.path], []];
    breaks.push(...ifFalse);
    graph.merge(ifTrue);
  };
  if (start) execute(context, start);
  const header = graph.enterLoop(mayChangeIn(context, loop));
  if (!testsLast) leaveUnlessTrue();
  Object.assign(frame, { breaks, continues });
  execute(context, body);
  Object.assign(frame, outer);
  graph.merge([graph.path, ...continues]);
  if (step) valueOf(context, step);
  if (testsLast) leaveUnlessTrue();
  graph.repeatLoop(header, [graph.leave()]);
  graph.merge([...breaks, graph.path]);
}

/** The cases are tested one after another; then the body is translated, with a way in at each label. */
function executeSwitch(context: Context, statement: StatementOf<'switch'>): void {
  const { graph } = context;
  const frame = frameOf(context);
  const body = statement.body.kind === 'block' ? statement.body.statements : [statement.body];
  const labels = body.filter((inner) => inner.kind === 'case') as StatementOf<'case'>[];
  const { entries, unmatched } = dispatch(context, statement, labels);
  const outerBreaks = frame.breaks;
  const breaks = labels.some(({ value }) => !value) ? [] : [unmatched];
  frame.breaks = breaks;
  for (const inner of body) {
    if (inner.kind === 'case') graph.merge([graph.path, entries.get(inner) ?? unmatched]);
    else execute(context, inner);
  }
  frame.breaks = outerBreaks;
  graph.merge([graph.path, ...breaks]);
}

function dispatch(
  context: Context,
  statement: StatementOf<'switch'>,
  labels: readonly StatementOf<'case'>[],
): { entries: Map<Statement, Path>; unmatched: Path } {
  const { graph, values } = context;
  const selector = valueOf(context, statement.value);
  const type = promoted(values.integerType(selector));
  const entries = new Map<Statement, Path>();
  const seen = new Set<bigint | undefined>();
  for (const label of labels) {
    const value =
      label.value && BigInt.asUintN(type.width, constantExpression(context, label.value, 'a case'));
    if (seen.has(value)) fail('this label stands twice in its switch', 'Remove one of them.', label.at);
    seen.add(value);
    if (value === undefined) continue;
    const [ifEqual, otherwise] = graph.branch(
      values.binary('==', selector, constantValue({ type, value })).bits[0],
    );
    entries.set(label, ifEqual);
    graph.path = otherwise;
  }
  return { entries, unmatched: graph.leave() };
}
