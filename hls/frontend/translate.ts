import { RESERVED_PORTS } from '../../rtl/design/design.ts';
import { fail, type Position, type Source, type Warn } from '../../support/diagnostics.ts';
import { NamePool, suggest } from '../../support/names.ts';
import { startOf, stemOf } from '../../support/text.ts';
import type { Cdfg, Port } from '../cdfg/cdfg.ts';
import { optimize } from '../cdfg/optimize.ts';
import { type Parameter, parametersOf, runFunction } from './calls.ts';
import { Context } from './context.ts';
import { declare, resolveType } from './declarations.ts';
import { constantExpression } from './expressions.ts';
import type { Variable } from './graph-builder.ts';
import type { Token } from './lexer.ts';
import { parseExpression, parseFile, withinStack } from './parse.ts';
import { type IncludeReader, preprocess } from './preprocess.ts';
import type { FunctionDefinition } from './scope.ts';
import type { Declaration } from './syntax.ts';
import { refuse } from './tokens.ts';
import { addressOf, placeOfVariable, type Value } from './values.ts';

export interface FrontEndOptions {
  /** The function to synthesise. Default: the one named like the file, else the only one that nothing calls. */
  readonly top?: string;
  /** As on a compiler's command line: `NAME` or `NAME=VALUE`. */
  readonly defines?: readonly string[];
  /** Without it, only the standard headers can be included. */
  readonly readInclude?: IncludeReader;
  readonly warn?: Warn;
}

/** C text to an optimised CDFG. */
export function translate(source: Source, options: FrontEndOptions = {}): Cdfg {
  const tokens = preprocess(source, { ...options, isTrue });
  const declarations = parseFile(tokens, startOf(source));
  const context = new Context(startOf(source), options.warn);
  const { raw, at } = withinStack(startOf(source), () => {
    for (const declaration of declarations) declareGlobal(context, declaration);
    const top = findTop(context, source, tokens, options.top);
    return { raw: translateTop(context, top, options.warn), at: top.declarator.at };
  });
  const cdfg = optimize(raw);
  if (cdfg.blocks.every(({ successors }) => successors.length > 0)) neverReturns(raw.name, at);
  return cdfg;
}

function isTrue(tokens: readonly Token[], at: Position): boolean {
  const expression = parseExpression(tokens, at);
  return withinStack(
    at,
    () => constantExpression(new Context(at), expression, 'the condition of #if') !== 0n,
  );
}

function neverReturns(name: string, at: Position): never {
  return fail(`'${name}' never returns`, 'Give its endless loop a way out.', at);
}

function isBuiltIn({ declarator }: FunctionDefinition): boolean {
  return declarator.at.source.file.startsWith('<');
}

function declareGlobal(context: Context, declaration: Declaration): void {
  const { specifiers, items, body } = declaration;
  if (!body) return declare(context, declaration);
  const { declarator } = items[0];
  const name = declarator.name ?? '';
  const known = context.functions.get(name);
  if (known && !isBuiltIn(known)) {
    fail(`function '${name}' is defined twice`, 'Rename one of them.', declarator.at);
  }
  context.functions.set(name, { name, specifiers, declarator, body });
}

function findTop(
  { functions }: Context,
  source: Source,
  tokens: readonly Token[],
  wanted?: string,
): FunctionDefinition {
  const own = [...functions.values()].filter((definition) => !isBuiltIn(definition));
  const names = own.map(({ name }) => name);
  if (own.length === 0) {
    fail('the file defines no function', 'Write the function to synthesise.', startOf(source));
  }
  const named = own.find(({ name }) => name === (wanted ?? stemOf(source.file)));
  if (named) return named;
  if (wanted !== undefined) fail(`there is no function '${wanted}'`, suggest(wanted, names), startOf(source));
  const called = calledNames(tokens);
  const roots = own.filter(({ name }) => own.length === 1 || !called.has(name));
  if (roots.length === 1) return roots[0];
  const candidates = (roots.length > 0 ? roots : own).map(({ name }) => name).join(', ');
  return fail(
    'cannot tell which function is the top one',
    `Pass --top with one of: ${candidates}.`,
    own[0].declarator.at,
  );
}

/** The names that stand before a bracket inside some function's braces. */
function calledNames(tokens: readonly Token[]): Set<string> {
  const called = new Set<string>();
  let depth = 0;
  tokens.forEach(({ text }, index) => {
    depth += +(text === '{') - +(text === '}');
    if (depth > 0 && tokens[index + 1]?.text === '(') called.add(text);
  });
  return called;
}

function translateTop(context: Context, top: FunctionDefinition, warn?: Warn): Cdfg {
  const { graph } = context;
  const { at } = top.declarator;
  const returnType = resolveType(context, top).type;
  if (returnType.kind !== 'integer' && returnType.kind !== 'void') {
    refuse('a pointer as the result', 'Return a value.', at);
  }
  const parameters = parametersOf(context, top);
  const names = portNames(parameters, returnType.kind === 'integer', warn);
  const ports = parameters.map((parameter, index) => makePort(context, parameter, names[index]));
  const result = runFunction(
    context,
    top,
    ports.map(({ actual }) => actual),
    at,
  );
  if (!graph.path.reachable) neverReturns(top.name, at);
  const outputs = ports.flatMap(({ port, output }, index) => {
    if (!output) return [];
    const message = `*${output.name} is not written on every path; where it is not, the output is 0`;
    if (graph.path.unwritten.has(output)) warn?.({ message, at: parameters[index].at });
    return { ...port, wiring: graph.read(output) };
  });
  if (returnType.kind === 'integer') outputs.push({ ...returnType, name: 'result', wiring: result.bits });
  if (outputs.length === 0) {
    fail(`'${top.name}' has no output`, 'Return a value, or write to a pointer parameter.', at);
  }
  const inputs = ports.filter(({ output }) => !output).map(({ port }) => port);
  return { name: top.name, inputs, outputs, blocks: graph.blocks };
}

/** A parameter keeps its name unless the module has a port of that name anyway. */
function portNames(parameters: readonly Parameter[], hasResult: boolean, warn?: Warn): string[] {
  const reserved = [...RESERVED_PORTS, 'start', 'done', ...(hasResult ? ['result'] : [])];
  const pool = new NamePool([...reserved, ...parameters.map(({ name }) => name)]);
  return parameters.map(({ name, type, at }) => {
    if (!reserved.includes(name)) return name;
    const renamed = pool.claim(`${name}_${type.kind === 'pointer' ? 'out' : 'in'}`);
    warn?.({ message: `the module has a port '${name}' of its own, so this one is named '${renamed}'`, at });
    return renamed;
  });
}

function makePort(
  { graph }: Context,
  parameter: Parameter,
  name: string,
): { port: Port; actual: Value; output?: Variable } {
  const { type, at } = parameter;
  const carried = type.kind === 'pointer' ? type.of : type;
  if (parameter.isArray || (type.kind === 'pointer' && parameter.isConst) || carried.kind !== 'integer') {
    refuse(
      'an array, or a pointer that is no integer output, as a port',
      'Pass each value as a parameter of its own.',
      at,
    );
  }
  const port = { name, width: carried.width, signed: carried.signed };
  graph.at = at;
  if (type.kind !== 'pointer') return { port, actual: { type, bits: graph.input(name, carried.width) } };
  const output = { name: parameter.name, type: carried, isPort: true };
  graph.write(output, graph.read(output));
  graph.path.unwritten.add(output);
  return { port, actual: addressOf(placeOfVariable(output)), output };
}
