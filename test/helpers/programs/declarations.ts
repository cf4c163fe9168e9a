import { range } from '../../../support/collections.ts';
import { accumulate, fill, update } from './assignments.ts';
import { atom, expression, initialiser, literal, spell, valueOf } from './expressions.ts';
import { addressable, holdsScalar, places, writable } from './places.ts';
import {
  arrayOf,
  declare,
  largeArray,
  plainSize,
  randomArray,
  randomScalar,
  recordOrArray,
} from './types.ts';

// Each function returns a declaration and puts its variable in scope. No local is left unset.

/** Whether a new scalar is to stay out of the reach of pointers. */
export function isolates(gen) {
  return gen.chance(gen.has('pointers') || gen.has('memory') ? 0.4 : 0.9);
}

/** Shadows only isolated variables, since a pointer that moves needs the names of the others. */
export function scalarLocal(gen) {
  const inner = gen.variables.slice(gen.blockStart).map(({ name }) => name);
  const outer = gen
    .visible()
    .filter(({ name, isolated }) => isolated && /^v/.test(name) && !inner.includes(name));
  const shadows = outer.length > 0 && gen.chance(0.3);
  const name = shadows ? gen.pick(outer).name : gen.fresh('v');
  const value = gen.within({ reserved: name }, () => expression(gen, 2));
  const { type } = gen.add({ name, type: randomScalar(gen), isolated: shadows || isolates(gen) });
  return `${declare(type, name)} = ${value};`;
}

export function typeofLocal(gen) {
  const name = gen.fresh('v');
  const value = expression(gen, 2);
  const models = places(gen, addressable, writable, holdsScalar);
  if (models.length === 0 || gen.chance(0.5)) {
    gen.add({ name, type: { name: `typeof(${name})`, size: 8 }, isolated: true });
    return `typeof(+${value}) ${name} = ${value};`;
  }
  const model = gen.pick(models);
  const text = `${gen.pick(['typeof', '__typeof__'])}(${spell(gen, model)}) ${name} = ${value};`;
  gen.add({ name, type: model.type });
  return text;
}

export function local(gen, type) {
  const name = gen.fresh('a');
  const declared = declare(type, name);
  const rich = gen.features.length > 0;
  const text = gen.oneOf(
    () => `${declared} = ${initialiser(gen, type, () => atom(gen))};`,
    type.members && (() => `${declared} = ${valueOf(gen, type, 1)};`),
    rich && type.element && gen.chance(0.7) && (() => `${declared}; ${fill(gen, type, name)}`),
    gen.has('memory') &&
      plainSize(type) &&
      (() => `${declared}; memset(&${name}, ${atom(gen)}, sizeof ${name});`),
  );
  gen.add({ name, type });
  return text;
}

/** Follows a declaration with a change to the variable that it has just made. */
export function andChange(gen, declaration) {
  return `${declaration}\n${accumulate(gen, gen.variables.at(-1))}`;
}

function lasting(gen, storage, type) {
  const { name } = gen.add({ name: gen.fresh('s'), type });
  const value = gen.chance(0.5) ? ` = ${initialiser(gen, type, () => literal(gen))}` : '';
  return `${storage}${declare(type, name)}${value};`;
}

/** A pointer that goes round an array from call to call. */
function ring(gen, storage) {
  const type = arrayOf(randomScalar(gen), gen.between(2, 5));
  const array = lasting(gen, storage, type);
  const { name } = gen.variables.at(-1);
  const cursor = gen.fresh('p');
  const advance = gen.pick([
    `if (++${cursor} == ${name} + ${type.length}) ${cursor} = ${name};`,
    `${cursor} = ${cursor} > ${name} ? ${cursor} - 1 : &${name}[${type.length - 1}];`,
  ]);
  const move = () => `${update(gen, `*${cursor}`, 1)} ${advance}`;
  const start = gen.pick([name, `${name} + 1`, `&${name}[${type.length - 1}]`]);
  gen.add({ name: `(*${cursor})`, type: type.element, alias: true, move });
  return `${array} static ${type.element.name} *${cursor} = ${start};`;
}

function state(gen, storage) {
  return gen.oneOf(
    () => lasting(gen, storage, randomScalar(gen)),
    () => lasting(gen, storage, randomScalar(gen)),
    () => lasting(gen, storage, randomArray(gen)),
    () => ring(gen, storage),
    gen.has('structs') && (() => lasting(gen, storage, recordOrArray(gen))),
    gen.has('structs') && (() => lasting(gen, storage, gen.pick(gen.records))),
  );
}

/** A statement that changes a variable, or moves it if it is a pointer. */
export function exercise(gen, variable) {
  return variable.move?.() ?? accumulate(gen, variable);
}

export function staticLocal(gen) {
  return `${state(gen, 'static ')}\n${exercise(gen, gen.variables.at(-1))}`;
}

export function largeLocal(gen) {
  const type = largeArray(gen);
  const isStatic = gen.chance(gen.has('state') ? 0.7 : 0.2);
  return andChange(gen, isStatic ? lasting(gen, 'static ', type) : local(gen, type));
}

function table(gen) {
  const length = gen.has('large') && gen.chance(0.2) ? 36 : gen.between(2, 10);
  const element = length > 10 ? { name: 'int32_t', size: 4 } : randomScalar(gen);
  const storage = gen.has('state') ? gen.pick(['static const ', 'static ', '']) : 'static const ';
  gen.add({ name: 'TABLE', type: arrayOf(element, length), readOnly: true });
  return `${storage}${element.name} TABLE[] = {${gen.list(length, () => literal(gen))}};`;
}

export function globalDeclarations(gen) {
  const count = gen.has('state') ? gen.below(3) : 0;
  return [table(gen), ...range(count).map(() => state(gen, gen.pick(['static ', ''])))];
}
