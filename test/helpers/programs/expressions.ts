import { range } from '../../../support/collections.ts';
import { addressable, holdsScalar, ofType, places, readable } from './places.ts';
import { declare, isScalar, scalarCount, SCALARS } from './types.ts';

// Expressions and initialisers, all without lasting side effects.

const LITERALS = [
  ...['0', '1', '1', '2', '3', '5', '7', '8', '10', '16', '100', '255', '256', '0x7fff', '0xFFFFu', '017'],
  ...['0b1011', '0x80000000', '4294967295', '1ULL', '0x8000000000000000', '40L', "'a'", "'\\n'", "'\\xff'"],
  ...["'\\0'", 'INT8_MIN', 'INT16_MAX', 'INT32_MIN', 'UINT32_MAX', 'INT64_MAX', 'UINT64_C(77)', 'true'],
  ...['GREEN', 'BLUE', 'LIMIT'],
];

export function literal(gen) {
  return gen.pick(LITERALS);
}

/** A scalar place with constant subscripts, and mostly a whole variable. */
export function operand(gen) {
  const all = places(gen, readable, holdsScalar);
  const whole = all.filter(({ variable }) => isScalar(variable.type));
  const choices = gen.chance(0.7) ? whole : all;
  return choices.length > 0 ? gen.pick(choices).text((length) => gen.below(length)) : literal(gen);
}

export function atom(gen) {
  return gen.chance(0.75) ? operand(gen) : literal(gen);
}

/** A value from 0 to `count - 1`, mostly known only at run time. */
export function bounded(gen, count, depth = 0) {
  if (count === 1 || gen.chance(0.2)) return `${gen.below(count)}`;
  const value = depth > 0 ? expression(gen, depth) : operand(gen);
  const span = 2 ** Math.floor(Math.log2(count));
  if (span < count && gen.chance(0.25)) return `((uint8_t)${value} % ${count}u)`;
  const masked = `(${value} & ${span - 1})`;
  return span < count && gen.chance(0.5) ? `(${masked} + ${count - span})` : masked;
}

/** Spells a place with subscripts that are always in range. */
export function spell(gen, place, depth = 0) {
  return place.text((length) => bounded(gen, length, depth));
}

/** An array gives the address of its first entry. */
export function addressOf(gen, place) {
  const text = spell(gen, place);
  return place.type.element ? text : (/^\(\*(\w+)\)$/.exec(text)?.[1] ?? `&${text}`);
}

/** Most values are not zero, so a test of one bit goes both ways more often than a plain expression. */
export function condition(gen) {
  return gen.oneOf(
    () => expression(gen, 2),
    () => `(${operand(gen)} & ${gen.pick([1, 2, 4])})`,
    () => `(${operand(gen)} ${gen.pick(['<', '>='])} ${operand(gen)})`,
  );
}

export function expression(gen, depth) {
  if (depth <= 0 || gen.chance(0.15)) return atom(gen);
  const inner = () => expression(gen, depth - 1);
  const binary = (operators) => () => `(${inner()} ${gen.pick(operators.split(' '))} ${inner()})`;
  const parts = places(gen, readable, holdsScalar, ({ variable }) => !isScalar(variable.type));
  const callable = pureHelpers(gen).filter(({ result }) => isScalar(result));
  const part = () => spell(gen, gen.pick(parts), depth - 1);
  return gen.oneOf(
    binary('+ - + - *'),
    binary('+ - & | ^'),
    binary('& | ^'),
    binary('< <= > >= == !='),
    () => `(${atom(gen)} ${gen.pick(['<', '>=', '==', '*', '&'])} ${literal(gen)})`,
    () => `(${inner()} ${gen.pick(['<<', '>>'])} ${gen.chance(0.5) ? gen.below(32) : `(${inner()} & 31)`})`,
    () => `(${gen.pick(['-', '~', '!', '+'])}${inner()})`,
    () => `((${gen.pick(SCALARS).name})${inner()})`,
    () => gen.oneOf(binary('&& ||'), () => `(${inner()} ? ${inner()} : ${inner()})`),
    () =>
      gen.oneOf(
        gen.chance(0.6) && (() => division(gen, inner)),
        () => `MAX(${atom(gen)}, ${atom(gen)})`,
        () => `sizeof(${gen.chance(0.8) ? gen.pick(SCALARS).name : `+${inner()}`})`,
      ),
    parts.length > 0 && part,
    parts.length > 0 && gen.features.length > 0 && part,
    callable.length > 0 && (() => pureCall(gen, gen.pick(callable), depth - 1)),
    gen.has('structs') && gen.chance(0.5) && (() => layoutConstant(gen)),
    gen.has('builtins') && (() => builtin(gen, depth - 1)),
    gen.has('extensions') && gen.chance(0.4) && (() => statementExpression(gen, inner)),
  );
}

/** A narrow dividend is promoted, so that -1 is safe as a divisor. Zero never is. */
function division(gen, inner) {
  const operator = gen.pick(['/', '%']);
  if (gen.chance(0.5)) {
    return `(${inner()} ${operator} ${gen.pick(['2', '8', '1', '3', '10u', '-4', '256'])})`;
  }
  const divisor = `(${gen.pick(['int8_t', 'uint8_t', 'int16_t'])})(${inner()} | 1)`;
  return `((${gen.pick(['int8_t', 'uint8_t', 'int16_t', 'uint16_t'])})${inner()} ${operator} ${divisor})`;
}

export function layoutConstant(gen) {
  const { name, members } = gen.pick(gen.records);
  const member = gen.pick(members);
  return member.bits || gen.chance(0.4) ? `sizeof(${name})` : `offsetof(${name}, ${member.name})`;
}

export function builtin(gen, depth) {
  const value = gen.chance(0.5) ? operand(gen) : expression(gen, depth);
  const suffix = gen.pick(['', '', 'l', 'll']);
  const call = (names, argument) => `__builtin_${gen.pick(names)}${suffix}(${argument})`;
  const word = `(${suffix ? 'uint64_t' : 'uint32_t'})${operand(gen)}`;
  return gen.oneOf(
    () => call(['popcount', 'parity', 'ffs'], value),
    () => call(['popcount', 'parity', 'ffs'], value),
    () => call(['clz', 'ctz'], `${value} | 1u << ${gen.below(32)}`),
    () => `(${word} ? ${call(['clz', 'ctz'], word)} : -1)`,
    () => `__builtin_bswap${gen.pick([16, 32, 64])}(${value})`,
  );
}

/** The unary plus is for bit-fields, to which `typeof` does not apply. */
function statementExpression(gen, inner) {
  const name = gen.fresh('t');
  const value = inner();
  return `({ typeof(+${value}) ${name} = ${value}; if (${name} & 1) ${name} ^= ${atom(gen)}; ${name}; })`;
}

function pureHelpers(gen) {
  return gen.helpers.filter(({ pure, rounds }) => pure && gen.affords(rounds));
}

function pureCall(gen, helper, depth) {
  gen.spend(helper.rounds);
  return `${helper.name}(${helper.parameters.map(({ type }) => valueOf(gen, type, depth)).join(', ')})`;
}

/** A value of a scalar or record type. */
export function valueOf(gen, type, depth) {
  if (isScalar(type)) return expression(gen, depth);
  const objects = places(gen, readable, ofType(type));
  const pointable = objects.filter(addressable);
  const callable = pureHelpers(gen).filter(({ result }) => result === type);
  const inner = () => valueOf(gen, type, depth - 1);
  const pointer = () => addressOf(gen, gen.pick(pointable));
  return gen.oneOf(
    () => `((${declare(type)})${initialiser(gen, type, () => atom(gen))})`,
    objects.length > 0 && (() => spell(gen, gen.pick(objects))),
    depth > 0 && objects.length > 0 && (() => `(${condition(gen)} ? ${inner()} : ${inner()})`),
    depth > 0 && callable.length > 0 && (() => pureCall(gen, gen.pick(callable), depth - 1)),
    gen.has('pointers') &&
      pointable.length > 1 &&
      (() => `(*(${condition(gen)} ? ${pointer()} : ${pointer()}))`),
  );
}

/** Often leaves parts out, which C sets to zero. `value` makes each scalar. */
export function initialiser(gen, type, value) {
  if (isScalar(type)) return value();
  const designated = gen.features.length > 0 && gen.chance(0.4);
  if (!designated && type.element?.element && gen.chance(0.5)) {
    return `{${gen.list(gen.between(1, Math.min(scalarCount(type), 12)), value)}}`;
  }
  const slots = type.members ?? range(type.length).map((index) => ({ index, type: type.element }));
  const most = type.union ? 1 : Math.min(slots.length, 6);
  const count = gen.chance(0.5) ? most : gen.between(1, most);
  const entries = (designated ? gen.shuffled(slots) : slots).slice(0, count).map((slot) => {
    const designator = slot.name ? `.${slot.name} = ` : `[${slot.index}] = `;
    return (designated ? designator : '') + initialiser(gen, slot.type, value);
  });
  return `{${entries.join(', ')}}`;
}
