import { accumulate, update } from './assignments.ts';
import { andChange, local } from './declarations.ts';
import { mixOne } from './digest.ts';
import { addressOf, atom, bounded, condition, expression, spell } from './expressions.ts';
import { addressable, holdsScalar, ofType, places, placesOf, writable } from './places.ts';
import { arrayOf, isScalar, plainSize, randomScalar, scalar } from './types.ts';

// A pointer only ever points to objects that were in scope where it was declared, so it cannot dangle.

const MOST_STEPS = 6;

function isFlatArray({ type }) {
  return Boolean(type.element && !type.element.element);
}

/**
 * At least two objects that one pointer can choose between, seen as `type`, which is an array if they all are.
 * `setup` declares those that were lacking, and `address()` spells the address of any one.
 */
function targets(gen) {
  const readOnly = gen.chance(0.2);
  const usable = (...tests) => places(gen, addressable, (place) => readOnly || writable(place), ...tests);
  const model = gen.pick(usable(({ type }) => !type.element?.element))?.type ?? randomScalar(gen);
  const fits = model.element
    ? ({ type }) => type.element && ofType(model.element)({ type: type.element })
    : ofType(model);
  const spare = model.element ? arrayOf(model.element, Math.min(model.length, 4)) : model;
  const setup = [];
  while (usable(fits).length < 2) setup.push(local(gen, spare));
  const objects = gen.shuffled(usable(fits)).slice(0, 4);
  const length = Math.min(...objects.map(({ type }) => type.length));
  let turn = 0;
  return {
    setup: setup.join(' '),
    readOnly,
    type: model.element ? arrayOf(model.element, length) : model,
    pointee: `${readOnly ? 'const ' : ''}${(model.element ?? model).name}`,
    address: () => addressOf(gen, objects[turn++ % objects.length]),
  };
}

/** The variable that the expression `pointer` leads to. */
function through({ type, readOnly }, pointer) {
  const name = type.element ? pointer : `(*${pointer})`;
  return { name, type, readOnly, alias: true };
}

function use(gen, variable) {
  return variable.readOnly ? mixOne(gen, variable) : accumulate(gen, variable);
}

function either(gen, { address }) {
  return `${condition(gen)} ? ${address()} : ${address()}`;
}

function chosen(gen, target, name) {
  const move = () => `if (${condition(gen)}) ${name} = ${target.address()};`;
  const start = gen.chance(0.5) ? `${either(gen, target)};` : `${target.address()}; ${move()}`;
  const variable = gen.add({ ...through(target, name), move });
  const compared = gen.chance(0.4) ? ` MIX(${name} ${gen.pick(['==', '!='])} ${target.address()});` : '';
  return `${target.pointee} *${name} = ${start}\n${use(gen, variable)}${compared}`;
}

function swapped(gen, target, name) {
  const { pointee, address } = target;
  const [other, spare, counter] = ['p', 't', 'i'].map((prefix) => gen.fresh(prefix));
  const start = `${pointee} *${name} = ${address()}, *${other} = ${address()};`;
  const [first] = [name, other].map((pointer) => gen.add(through(target, pointer)));
  const head = `for (int ${counter} = 0; ${counter} <= (${gen.function.constant} & 3); ${counter}++)`;
  const swap = `${pointee} *${spare} = ${name}; ${name} = ${other}; ${other} = ${spare};`;
  return `${start}\n${head} {\n${gen.repeated(4, () => use(gen, first))}\n${swap}\n}`;
}

function nullable(gen, target, name) {
  const start = `${target.pointee} *${name} = ${condition(gen)} ? ${target.address()} : ${gen.pick(['NULL', '0'])};`;
  const used = use(gen, through(target, name));
  return gen.pick([
    `${start}\nif (${name}) ${used}`,
    `${start}\nif (${name} != NULL) ${used} else MIX(1);`,
    `${start}\nif (!${name}) ${name} = ${target.address()}; ${used}`,
  ]);
}

function inArray(gen, target, name) {
  const length = gen.between(2, 4);
  const start = `${target.pointee} *${name}[${length}] = {${gen.list(length, target.address)}};`;
  const entry = () => `${name}[${bounded(gen, length)}]`;
  const move = () => `${entry()} = ${target.address()};`;
  const text = `${start} ${gen.chance(0.5) ? move() : ''}\n${use(gen, through(target, entry()))}`;
  gen.add({ ...through(target, `${name}[${gen.below(length)}]`), move });
  return text;
}

function inStruct(gen, target, name) {
  const copy = gen.fresh('p');
  const type = `struct { uint8_t tag; ${target.pointee} *to; }`;
  const start = `${type} ${name} = {${atom(gen)}, ${either(gen, target)}}, ${copy} = ${name};`;
  const move = () => `if (${name}.tag++ & 1) ${copy}.to = ${target.address()};`;
  return `${start} ${move()}\n${use(gen, gen.add({ ...through(target, `${copy}.to`), move }))}`;
}

function indirect(gen, target, name) {
  const { pointee, address } = target;
  const [first, second] = [gen.fresh('p'), gen.fresh('p')];
  const choice = `${condition(gen)} ? &${first} : &${second}`;
  const start = `${pointee} *${first} = ${address()}, *${second} = ${address()}, **${name} = ${choice};`;
  const move = () => `*${name} = ${address()};`;
  const before = `${use(gen, through(target, `(*${name})`))} ${move()}`;
  return `${start}\n${before} ${use(gen, gen.add({ ...through(target, first), move }))}`;
}

function untyped(gen, target, name) {
  const start = `${target.readOnly ? 'const ' : ''}void *${name} = ${either(gen, target)};`;
  return `${start}\n${use(gen, gen.add(through(target, `((${target.pointee} *)${name})`)))}`;
}

function choice(gen) {
  const target = targets(gen);
  const forms = [
    chosen,
    chosen,
    nullable,
    inArray,
    inStruct,
    indirect,
    untyped,
    ...(gen.affords(4) ? [swapped] : []),
  ];
  return `${target.setup}\n${gen.pick(forms)(gen, target, gen.fresh('p'))}`;
}

function bytesOf(gen, place) {
  const name = gen.fresh('p');
  const readOnly = !writable(place);
  const pointer = `${readOnly ? 'const ' : ''}uint8_t *`;
  const start = `${pointer}${name} = (${gen.chance(0.7) ? pointer : 'void *'})${addressOf(gen, place)};`;
  const type = arrayOf(scalar('uint8_t'), plainSize(place.type));
  return `${start}\n${use(gen, gen.add({ ...through({ type, readOnly }, name), punned: true, opaque: true }))}`;
}

function byteAccess(gen) {
  const wide = () =>
    places(gen, addressable, ({ type }) => plainSize(type) > 1 && (type.element ?? type).size !== 1);
  const setup = wide().some(writable) ? '' : local(gen, scalar(gen.pick(['uint32_t', 'int16_t', 'int64_t'])));
  return `${setup}\n${bytesOf(gen, gen.pick(wide()))}`;
}

export function walkable(gen) {
  return gen.affords(MOST_STEPS) ? places(gen, addressable, writable, isFlatArray) : [];
}

/** Walks a stretch of an array. */
export function walk(gen) {
  const place = gen.pick(walkable(gen));
  const { element, length } = place.type;
  const steps = Math.min(length, MOST_STEPS);
  const [base, cursor, last, spare] = ['p', 'p', 'p', 't'].map((prefix) => gen.fresh(prefix));
  const offset = length > steps ? ` + ${bounded(gen, length - steps + 1)}` : '';
  const start = `${element.name} *${base} = ${spell(gen, place)}${offset}, *${cursor} = ${base};`;
  const end = `${base} + ${steps}`;
  const entry = spell(gen, gen.pick(placesOf({ name: `(*${cursor})`, type: element }).filter(holdsScalar)));
  const swap = `${element.name} ${spare} = *${cursor}; *${cursor}++ = *${last}; *${last}-- = ${spare};`;
  const loop = gen.repeated(steps, () =>
    gen.oneOf(
      () => `for (; ${cursor} < ${end}; ${cursor}++) MIX(${entry} ^= 5);`,
      () => `for (${cursor} += ${steps}; ${cursor} != ${base};) { --${cursor}; ${update(gen, entry, 1)} }`,
      () => `while (${cursor} != ${end} && ${entry} < ${atom(gen)}) ${cursor}++;\nMIX(${cursor} - ${base});`,
      () => `for (${element.name} *${last} = ${end} - 1; ${cursor} < ${last};) { ${swap} }`,
      isScalar(element) && (() => `while (${end} - ${cursor} > 0) *${cursor}++ += ${expression(gen, 1)};`),
    ),
  );
  return `${start}\n${loop}`;
}

/** A pointer to an array that has no name. */
function compoundLiteral(gen) {
  const type = arrayOf(randomScalar(gen), gen.between(2, 3));
  const name = gen.fresh('p');
  const text = `${type.element.name} *${name} = (${type.element.name}[]){${gen.list(type.length, () => atom(gen))}};`;
  gen.add({ name, type });
  return andChange(gen, text);
}

export function pointerStatement(gen) {
  if (gen.chance(0.65)) return choice(gen);
  return gen.oneOf(
    () => byteAccess(gen),
    gen.chance(0.4) && (() => compoundLiteral(gen)),
    walkable(gen).length > 0 && (() => walk(gen)),
  );
}
