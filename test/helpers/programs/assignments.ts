import { atom, expression, literal, spell, valueOf } from './expressions.ts';
import { holdsScalar, places, placesOf, readable, writable } from './places.ts';
import { isScalar } from './types.ts';

/** C leaves a plain copy between objects that partly overlap undefined, so where there are any, it computes. */
function storedValue(gen, depth) {
  const value = expression(gen, depth);
  return places(gen, ({ punned }) => punned).length > 0 ? `${value} ^ ${literal(gen)}` : value;
}

/** Changes the scalar lvalue `text`. */
export function update(gen, text, depth = 2) {
  const operator = gen.pick(['=', '=', '+=', '-=', '^=', '|=', '&=', '*=']);
  return `${text} ${operator} ${storedValue(gen, depth)};`;
}

function assignTo(gen, place) {
  const text = spell(gen, place, gen.below(2));
  return readable(place) ? update(gen, text) : `${text} = ${storedValue(gen, 2)};`;
}

export function assignment(gen) {
  const all = places(gen, writable, holdsScalar);
  const whole = all.filter(({ variable }) => isScalar(variable.type));
  return assignTo(gen, gen.pick(whole.length > 0 && gen.chance(0.4) ? whole : all));
}

/** Changes a scalar of the variable by a step that depends on its old value, so that state builds up. */
export function accumulate(gen, variable) {
  const place = gen.pick(placesOf(variable).filter(holdsScalar));
  return `${spell(gen, place)} ${gen.pick(['+=', '-=', '^='])} ${expression(gen, 1)} + ${gen.function.constant};`;
}

export function step(gen) {
  const target = spell(gen, gen.pick(places(gen, readable, writable, holdsScalar)));
  return gen.pick([`${target} >>= ${gen.below(9)};`, `${target} <<= ${gen.below(9)};`, `${target}++;`]);
}

/** Changes one variable inside an expression that does not otherwise use it. */
export function sideEffect(gen) {
  const changeable = gen.visible().filter(({ isolated, readOnly }) => isolated && !readOnly);
  const targets = places(gen, writable, holdsScalar);
  if (changeable.length === 0 || targets.length === 1) return step(gen);
  const { name } = gen.pick(changeable);
  return gen.within({ reserved: name }, () => {
    const target = spell(gen, gen.pick(places(gen, writable, holdsScalar)));
    const change = gen.pick([`${name}++`, `--${name}`, `(${name} += 3)`, `(${name} = ${atom(gen)})`]);
    const value = gen.oneOf(
      () => `${expression(gen, 1)} ${gen.pick(['&&', '||', '+', '^'])} ${change}`,
      () => `${expression(gen, 1)} ? ${change} : ${expression(gen, 1)}`,
      () => `(${change}, ${expression(gen, 1)})`,
    );
    return `${target} = ${value};`;
  });
}

export function recordPlaces(gen) {
  return places(gen, writable, ({ type }) => type.members);
}

export function recordAssignment(gen) {
  const place = gen.pick(recordPlaces(gen));
  return `${spell(gen, place)} = ${valueOf(gen, place.type, 1)};`;
}

/** Sets the whole of an object that is not yet in scope. */
export function fill(gen, type, text) {
  if (!type.element) return `${text} = ${valueOf(gen, type, 1)};`;
  const counter = gen.fresh('i');
  const entry = `${text}[${counter}]`;
  const body = gen.repeated(type.length, () =>
    isScalar(type.element) ? `${entry} = ${atom(gen)} + ${counter};` : fill(gen, type.element, entry),
  );
  return `for (int ${counter} = 0; ${counter} < ${type.length}; ${counter}++) ${body}`;
}
