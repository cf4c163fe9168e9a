import { range } from '../../../support/collections.ts';
import { accumulate, fill } from './assignments.ts';
import { isolates } from './declarations.ts';
import { arrayOf, declare, hasUnion, largeArray, randomArray, randomScalar, randomStruct } from './types.ts';

// A port is `{ declaration, variable, mode }`. The modes of a pointer are:
// 'read', 'updated' (read and written), 'written' (never read) and 'scratch' (written first, and then read too).

const UNKNOWN_LENGTH = 16;

/** A struct without unions, whose members can all be ports. */
export function portStruct(gen, leading = []) {
  const nestable = gen.records.filter((record) => !hasUnion(record));
  const reuses = leading.length === 0 && nestable.length > 0 && gen.chance(0.7);
  return reuses ? gen.pick(nestable) : randomStruct(gen, { nestable, leading });
}

/** The first input never changes, so that it can bound loops. */
function scalarInput(gen, index) {
  const variable = {
    name: `in${index}`,
    type: randomScalar(gen),
    readOnly: index === 0,
    isolated: isolates(gen),
  };
  return { declaration: declare(variable.type, variable.name), variable };
}

function structInput(gen) {
  const variable = { name: gen.fresh('io'), type: portStruct(gen) };
  return { declaration: declare(variable.type, variable.name), variable };
}

function pointerTo(type, name) {
  return { declaration: `${type.name} *${name}`, variable: { name: `(*${name})`, type } };
}

function knownArray(type, name) {
  return { declaration: declare(type, name), variable: { name, type } };
}

function unknownArray(gen, name) {
  const type = arrayOf(randomScalar(gen), UNKNOWN_LENGTH);
  return {
    declaration: `${type.element.name} ${gen.pick([`*${name}`, `${name}[]`])}`,
    variable: { name, type },
  };
}

function untyped(gen, name, qualifier) {
  const element = gen.has('structs') && gen.chance(0.4) ? portStruct(gen) : randomScalar(gen);
  const cast = `(${qualifier}${element.name} *)${name}`;
  const indexed = !element.members && gen.chance(0.5);
  const view = indexed
    ? { name: `(${cast})`, type: arrayOf(element, 4) }
    : { name: `(*${cast})`, type: element };
  return { declaration: `void *${name}`, variable: { ...view, opaque: true } };
}

function pointerPort(gen, mode, make) {
  const qualifier = mode === 'read' && gen.chance(0.6) ? 'const ' : '';
  const { declaration, variable } = make(gen.fresh('io'), qualifier);
  const marks = { port: true, readOnly: mode === 'read', writeOnly: mode === 'written' };
  return { declaration: qualifier + declaration, variable: { ...variable, ...marks }, mode };
}

function richPort(gen) {
  if (gen.chance(0.14)) return structInput(gen);
  const mode = gen.pick(['read', 'read', 'updated', 'updated', 'written', 'scratch']);
  return pointerPort(gen, mode, (name, qualifier) =>
    gen.oneOf(
      () => pointerTo(randomScalar(gen), name),
      () => pointerTo(portStruct(gen), name),
      () => knownArray(randomArray(gen), name),
      () => knownArray(gen.chance(0.3) ? arrayOf(randomScalar(gen), 3, 2) : randomArray(gen), name),
      () => unknownArray(gen, name),
      () => untyped(gen, name, qualifier),
    ),
  );
}

function largePort(gen) {
  const mode = gen.pick(['read', 'updated', 'written']);
  return pointerPort(gen, mode, (name) => knownArray(largeArray(gen), name));
}

export function randomPorts(gen) {
  const inputs = range(gen.has('ports') ? 2 : gen.between(2, 4)).map((index) => scalarInput(gen, index));
  if (!gen.has('ports')) {
    const output = () => pointerPort(gen, 'scratch', (name) => pointerTo(randomScalar(gen), name));
    return [...inputs, ...range(gen.below(3)).map(output)];
  }
  const others = range(gen.between(2, 3)).map(() => richPort(gen));
  if (gen.chance(0.25)) others[0] = largePort(gen);
  return gen.shuffled([...inputs, ...others]);
}

/** Puts the ports in scope. Outputs are set in full before anything can return, and updated ports are changed. */
export function openPorts(gen, ports) {
  const isOutput = ({ mode }) => mode === 'written' || mode === 'scratch';
  ports.filter((port) => !isOutput(port)).forEach(({ variable }) => gen.add(variable));
  const outputs = ports.filter(isOutput).map(({ variable }) => {
    const { name, type } = variable;
    const text =
      type.size && gen.chance(0.5) ? `${name} = JOIN(in, ${gen.below(2)});` : fill(gen, type, name);
    gen.add(variable);
    return text;
  });
  const updated = ports.filter(({ mode }) => mode === 'updated');
  return [...outputs, ...updated.map(({ variable }) => accumulate(gen, variable))];
}
