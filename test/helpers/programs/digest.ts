import { range } from '../../../support/collections.ts';
import { spell } from './expressions.ts';
import { holdsScalar, placesOf } from './places.ts';
import { isScalar } from './types.ts';

// Every function mixes what it computes into a local `digest`, and returns that. So a wrong value shows in an output.

export const DIGEST_MACROS = `#define MIX(x) (digest = (digest << 5 | digest >> 27) + (uint32_t)(x))
#define MIX64(x) (MIX(x), MIX((uint64_t)(x) >> 32))`;

/** `text` may be evaluated twice. */
export function mix(type, text) {
  return `${type.size === 8 ? 'MIX64' : 'MIX'}(${text});`;
}

/** Mixes in every scalar of an object. */
export function mixAll(gen, type, text) {
  if (isScalar(type)) return mix(type, text);
  if (type.members) {
    const members = type.union ? [gen.pick(type.members)] : type.members;
    return members.map((member) => mixAll(gen, member.type, `${text}.${member.name}`)).join(' ');
  }
  const entry = (index) => mixAll(gen, type.element, `${text}[${index}]`);
  if (isScalar(type.element) && type.length <= 3) return range(type.length).map(entry).join(' ');
  const counter = gen.fresh('i');
  const body = gen.repeated(type.length, () => entry(counter));
  return `for (int ${counter} = 0; ${counter} < ${type.length}; ${counter}++) { ${body} }`;
}

export function mixOne(gen, variable) {
  const place = gen.pick(placesOf(variable).filter(holdsScalar));
  return mix(place.type, spell(gen, place));
}

/** For variables that go out of scope. One that is constant, or is seen elsewhere, is only sampled. */
export function mixVariables(gen, variables) {
  const mixVariable = (variable) =>
    variable.readOnly || variable.port || variable.alias
      ? mixOne(gen, variable)
      : mixAll(gen, variable.type, variable.name);
  return variables
    .filter(({ writeOnly }) => !writeOnly)
    .map(mixVariable)
    .join(' ');
}

/** The digest, folded so that every bit of it counts in a narrow type. */
export function digestAs(type) {
  if (type.size >= 4) return 'digest';
  if (type.size === 2) return 'digest ^ digest >> 16';
  const byte = 'digest ^ digest >> 8 ^ digest >> 16 ^ digest >> 24';
  return type.name === 'bool' ? `(uint8_t)(${byte}) > 127` : byte;
}
