import { range } from '../../../support/collections.ts';

// A type is a scalar `{ name, size }`, an array `{ element, length }` or a record `{ name, members }`.

const SIZES = [
  [1, ['int8_t', 'int8_t', 'uint8_t', 'uint8_t', 'char', 'unsigned char', 'bool']],
  [2, ['int16_t', 'int16_t', 'uint16_t', 'uint16_t', 'short int', 'word_t']],
  [4, ['int32_t', 'uint32_t', 'int', 'unsigned', 'enum colour']],
  [8, ['int64_t', 'uint64_t', 'long', 'unsigned long long']],
];
export const SCALARS = SIZES.flatMap(([size, names]) => names.map((name) => ({ name, size })));
const BIT_FIELD_TYPES = [
  'unsigned',
  'unsigned',
  'int',
  'int',
  'uint8_t',
  'int8_t',
  'uint16_t',
  'int16_t',
  'bool',
];
/** Each is above 1,024 bits. */
const LARGE_ARRAYS = [
  ['int32_t', 36],
  ['uint32_t', 40],
  ['uint8_t', 150],
  ['int16_t', 66],
  ['uint64_t', 17],
  ['uint16_t', 9, 8],
];

export function scalar(name) {
  return SCALARS.find((type) => type.name === name);
}

export function isScalar(type) {
  return !type.element && !type.members;
}

export function arrayOf(element, ...lengths) {
  return lengths.reduceRight((inner, length) => ({ element: inner, length }), element);
}

/** Declares `name`, or spells the type if there is none. */
export function declare(type, name = '') {
  return type.element ? declare(type.element, `${name}[${type.length}]`) : `${type.name} ${name}`.trim();
}

export function sameType(a, b) {
  return declare(a) === declare(b);
}

/** The size of a type in which any bytes are a value, and every byte counts. Other types have none. */
export function plainSize(type) {
  if (type.element) return plainSize(type.element) && plainSize(type.element) * type.length;
  return type.name === 'bool' ? undefined : type.size;
}

export function scalarCount(type) {
  if (type.element) return type.length * scalarCount(type.element);
  return type.members?.reduce((total, member) => total + scalarCount(member.type), 0) ?? 1;
}

export function hasUnion(type) {
  if (type.element) return hasUnion(type.element);
  return Boolean(type.union || type.members?.some((member) => hasUnion(member.type)));
}

/** A program with pointers favours one type, so that a pointer has several objects to choose from. */
export function randomScalar(gen) {
  gen.favourite ??= gen.pick(SCALARS);
  return gen.has('pointers') && gen.chance(0.5) ? gen.favourite : gen.pick(SCALARS);
}

export function randomArray(gen) {
  return arrayOf(randomScalar(gen), ...(gen.chance(0.25) ? [2, 3] : [gen.between(1, 5)]));
}

export function largeArray(gen) {
  const [name, ...lengths] = gen.pick(LARGE_ARRAYS);
  return arrayOf(scalar(name), ...lengths);
}

/** One of the program's records, or an array of a small one. */
export function recordOrArray(gen) {
  const record = gen.pick(gen.records);
  return scalarCount(record) <= 5 && gen.chance(0.35) ? arrayOf(record, gen.between(2, 3)) : record;
}

function bitField(gen) {
  const type = scalar(gen.pick(BIT_FIELD_TYPES));
  const most = gen.chance(0.7) ? 7 : 8 * type.size;
  return { type, bits: type.name === 'bool' ? 1 : gen.between(1, most) };
}

function randomMembers(gen, nestable) {
  const small = nestable.filter((record) => scalarCount(record) <= 7);
  return gen.oneOf(
    () => [{ type: randomScalar(gen) }],
    () => [{ type: gen.pick(SCALARS) }],
    () => [{ type: arrayOf(randomScalar(gen), gen.between(2, 3)) }],
    () => range(gen.between(1, 3)).map(() => bitField(gen)),
    small.length > 0 && (() => [{ type: gen.pick(small) }]),
    small.length > 0 && (() => [{ type: small.at(-1) }]),
  );
}

function addRecord(gen, keyword, members, marks) {
  const named = members.map((member, index) => ({ ...member, name: `m${index}` }));
  const record = { name: `${keyword} ${gen.fresh('r')}`, members: named, ...marks };
  gen.records.push(record);
  return record;
}

export function randomStruct(gen, { nestable = gen.records, leading = [] } = {}) {
  const members = range(gen.between(2, 3)).flatMap(() => randomMembers(gen, nestable));
  return addRecord(gen, 'struct', [...leading, ...members], { packed: gen.chance(0.25) });
}

/** All members have one size, so that to set any of them sets them all. */
export function randomUnion(gen) {
  const size = gen.pick([2, 4, 4, 8]);
  const view = (bytes) => {
    const type = scalar(`${gen.pick(['int', 'uint'])}${8 * bytes}_t`);
    return { type: bytes === size ? type : arrayOf(type, size / bytes) };
  };
  const members = [view(size), view(gen.pick([1, size / 2])), ...(gen.chance(0.3) ? [view(size)] : [])];
  return addRecord(gen, 'union', gen.shuffled(members), { union: true, size });
}

export function defineRecord(record) {
  const members = record.members.map(
    ({ name, type, bits }) => `${declare(type, name)}${bits ? ` : ${bits}` : ''};`,
  );
  return `${record.name} { ${members.join(' ')} }${record.packed ? ' __attribute__((packed))' : ''};`;
}
