import { range } from '../../../support/collections.ts';
import { assignment, recordAssignment, recordPlaces, sideEffect, step } from './assignments.ts';
import { branch, gotoStatement, jump, loop, LOOP_ROUNDS, switchStatement } from './control.ts';
import { andChange, largeLocal, local, scalarLocal, staticLocal, typeofLocal } from './declarations.ts';
import { mixAll, mixVariables } from './digest.ts';
import { addressOf, builtin, expression, layoutConstant, valueOf } from './expressions.ts';
import { memoryStatement } from './memory.ts';
import { addressable, ofType, places, writable } from './places.ts';
import { pointerStatement, walk, walkable } from './pointers.ts';
import { declare, randomArray, recordOrArray } from './types.ts';

/** The statements of a block, and then the mixing of its variables into the digest. */
function blockBody(gen, depth, makeLast) {
  const count = gen.between(1, gen.features.length > 0 ? 2 : 3);
  const lines = range(count).map(() => statement(gen, depth));
  return [...lines, makeLast(), mixVariables(gen, gen.variables.slice(gen.blockStart))].join('\n');
}

export function block(gen, depth, makeLast = () => '') {
  return gen.scoped([], () => `{\n${blockBody(gen, depth, makeLast)}\n}`);
}

/** A call that stands alone, so that the helper may have state and write through pointers. */
export function call(gen, { name, parameters, result, rounds }) {
  const setup = [];
  const argument = ({ type, byAddress }) => {
    if (!byAddress) return valueOf(gen, type, 1);
    const objects = () => places(gen, addressable, writable, ofType(type));
    if (objects().length === 0) setup.push(local(gen, type));
    return addressOf(gen, gen.pick(objects()));
  };
  const text = `${name}(${parameters.map(argument).join(', ')})`;
  const value = gen.fresh('t');
  gen.spend(rounds);
  return `${setup.join(' ')}\n${declare(result, value)} = ${text}; ${mixAll(gen, result, value)}`;
}

/** A statement expression with any statements in it, jumps out of it too. */
function blockAsValue(gen) {
  const name = gen.fresh('t');
  const body = gen.scoped([], () => `${blockBody(gen, 0, () => '')}\n+${expression(gen, 1)};`);
  return `uint32_t ${name} = ({\n${body}\n}); MIX(${name});`;
}

function recordStatement(gen) {
  if (recordPlaces(gen).length > 0 && gen.chance(0.7)) return recordAssignment(gen);
  const layout = gen.chance(0.3) ? ` MIX(${layoutConstant(gen)});` : '';
  return andChange(gen, local(gen, recordOrArray(gen))) + layout;
}

function extension(gen, depth) {
  return gen.oneOf(
    () => typeofLocal(gen),
    depth > 0 && (() => blockAsValue(gen)),
    depth > 0 && (() => switchStatement(gen, depth)),
  );
}

/** A statement that uses the feature, or nothing if there is none that may stand here. */
export function featureStatement(gen, feature, depth) {
  const makers = {
    state: () => (gen.function.pure ? '' : staticLocal(gen)),
    structs: () => recordStatement(gen),
    pointers: () => pointerStatement(gen),
    memory: () => memoryStatement(gen),
    builtins: () => `MIX(${builtin(gen, 1)} ${gen.pick(['+', '^'])} ${builtin(gen, 1)});`,
    goto: () => (depth > 0 ? gotoStatement(gen, depth) : ''),
    extensions: () => extension(gen, depth),
  };
  return makers[feature]?.() ?? '';
}

/** What the top function declares first, so that the other statements have it to work on. */
export function openingDeclarations(gen) {
  return [
    gen.has('large') ? largeLocal(gen) : '',
    gen.has('structs') ? andChange(gen, local(gen, recordOrArray(gen))) : '',
  ];
}

function plainStatement(gen, depth) {
  const callable = gen.helpers.filter(
    ({ pure, rounds }) => !pure && !gen.function.pure && gen.affords(rounds),
  );
  const movable = gen.visible().filter(({ move }) => move);
  const nested = (make) => () => {
    gen.function.nests--;
    return make(gen, depth);
  };
  const nests = depth > 0 && gen.function.nests > 0;
  return gen.oneOf(
    () => assignment(gen),
    () => assignment(gen),
    () => (gen.chance(0.7) ? scalarLocal(gen) : local(gen, randomArray(gen))),
    () => gen.pick([sideEffect, step, jump])(gen),
    gen.exits.length > 0 && gen.chance(0.4) && (() => jump(gen)),
    walkable(gen).length > 0 && gen.chance(0.3) && (() => walk(gen)),
    callable.length > 0 && gen.chance(0.5) && (() => call(gen, gen.pick(callable))),
    movable.length > 0 && (() => gen.pick(movable).move()),
    nests && nested(branch),
    nests && gen.affords(LOOP_ROUNDS) && nested(loop),
    nests && gen.chance(0.5) && nested(switchStatement),
  );
}

/** `depth` is how many more blocks may nest in it. */
export function statement(gen, depth) {
  const featured = gen.features.length > 0 && gen.chance(0.2);
  return (featured && featureStatement(gen, gen.pick(gen.features), depth - 1)) || plainStatement(gen, depth);
}
