import { isScalar, sameType } from './types.ts';

// A place is a variable or a part of one: `{ variable, type, addressable, punned, text }`.
// `text(index)` spells it, and calls `index(length)` for each subscript.

function memberOf(text, member) {
  const pointer = /^\(\*(\w+)\)$/.exec(text)?.[1];
  return pointer ? `${pointer}->${member}` : `${text}.${member}`;
}

function children(place) {
  const { type, text } = place;
  if (type.element) {
    return [{ ...place, type: type.element, text: (index) => `${text(index)}[${index(type.length)}]` }];
  }
  return (type.members ?? []).map((member) => ({
    ...place,
    type: member.type,
    addressable: place.addressable && !member.bits && !type.packed && !type.union,
    punned: place.punned || type.union,
    text: (index) => memberOf(text(index), member.name),
  }));
}

function withDescendants(place) {
  return [place, ...children(place).flatMap(withDescendants)];
}

export function placesOf(variable) {
  const { name, type, isolated, opaque, writeOnly, punned } = variable;
  return withDescendants({
    variable,
    type,
    addressable: !isolated && !opaque && !writeOnly,
    punned,
    text: () => name,
  });
}

export function places(gen, ...tests) {
  return gen
    .visible()
    .flatMap(placesOf)
    .filter((place) => tests.every((test) => test(place)));
}

export function readable({ variable }) {
  return !variable.writeOnly;
}

export function writable({ variable }) {
  return !variable.readOnly;
}

export function addressable(place) {
  return place.addressable;
}

export function holdsScalar({ type }) {
  return isScalar(type);
}

export function ofType(type) {
  return (place) => sameType(place.type, type);
}
