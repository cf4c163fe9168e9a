import { local } from './declarations.ts';
import { addressOf, bounded, expression } from './expressions.ts';
import { addressable, ofType, places, writable } from './places.ts';
import { arrayOf, plainSize, scalar } from './types.ts';

// Calls of memcpy, memmove, memset and memcmp. Records are only copied or cleared whole, so padding never counts.

function blocks(gen, ...tests) {
  return places(gen, addressable, ({ type }) => plainSize(type) > 1, ...tests);
}

/** An address in the place that has at least `bytes` after it. */
function region(gen, place, bytes) {
  const base = addressOf(gen, place);
  const slack = plainSize(place.type) - bytes;
  if (slack === 0 || gen.chance(0.15)) return base;
  const stride = place.type.element && plainSize(place.type.element);
  if (stride <= slack && gen.chance(0.6)) return `${base} + ${bounded(gen, Math.floor(slack / stride) + 1)}`;
  return `(${writable(place) ? '' : 'const '}uint8_t *)${base} + ${bounded(gen, slack + 1)}`;
}

/** The arguments for a stretch of each of the places: their addresses, and then a size. */
function stretch(gen, ...objects) {
  const room = Math.min(...objects.map(({ type }) => plainSize(type)));
  const most = Math.min(room, gen.affords(16) ? 16 : 2);
  const overlaps = objects[0].variable === objects[1]?.variable;
  const bytes = !overlaps && gen.affords(room) && gen.chance(0.3) ? room : gen.between(1, most);
  gen.spend(bytes);
  const size = bytes <= most && gen.chance(0.45) ? bounded(gen, bytes + 1) : bytes;
  return [...objects.map((place) => region(gen, place, bytes)), size];
}

function areApart({ variable: a }, { variable: b }) {
  return a !== b && !a.alias && !b.alias;
}

function copy(gen, target) {
  const source = gen.pick(blocks(gen));
  return `${areApart(target, source) ? 'memcpy' : 'memmove'}(${stretch(gen, target, source).join(', ')});`;
}

function set(gen, target) {
  const [address, size] = stretch(gen, target);
  return `memset(${address}, ${gen.chance(0.3) ? 0 : expression(gen, 1)}, ${size});`;
}

function compare(gen, first) {
  const call = `memcmp(${stretch(gen, first, gen.pick(blocks(gen))).join(', ')})`;
  if (gen.chance(0.5)) return `MIX(${call} ${gen.pick(['<', '<=', '==', '!=', '>'])} 0);`;
  const order = gen.fresh('t');
  return `int ${order} = ${call}; MIX((${order} > 0) - (${order} < 0));`;
}

function wholeRecord(gen, target) {
  const sources = places(gen, addressable, ofType(target.type), (source) => areApart(target, source));
  const size = `sizeof(${target.type.name})`;
  if (sources.length === 0) return `memset(${addressOf(gen, target)}, 0, ${size});`;
  return `memcpy(${addressOf(gen, target)}, ${addressOf(gen, gen.pick(sources))}, ${size});`;
}

export function memoryStatement(gen) {
  const arrays = () => blocks(gen, writable, ({ type }) => type.element);
  const element = scalar(gen.pick(['uint8_t', 'uint8_t', 'int16_t', 'uint32_t']));
  const setup = arrays().length > 0 ? '' : local(gen, arrayOf(element, gen.between(3, 6)));
  const target = gen.pick(gen.chance(0.7) ? arrays() : blocks(gen, writable));
  const records = places(gen, addressable, writable, ({ type }) => type.members);
  const call = gen.oneOf(
    () => copy(gen, target),
    () => copy(gen, target),
    () => `memmove(${stretch(gen, target, target).join(', ')});`,
    () => set(gen, target),
    () => compare(gen, target),
    records.length > 0 && (() => wholeRecord(gen, gen.pick(records))),
  );
  return `${setup}\n${call}`;
}
