import { digestAs } from './digest.ts';
import { atom, condition, expression, initialiser, operand } from './expressions.ts';
import { block } from './statements.ts';
import { scalar } from './types.ts';

/** No loop here has more rounds. */
export const LOOP_ROUNDS = 6;

function loopBound(gen) {
  return gen.chance(0.6) ? gen.between(1, 5) : `(${gen.function.constant} & 3)`;
}

/** Runs `make` for the body of a loop, which may read its counter. */
function inLoop(gen, counter, exits, make) {
  const variable = { name: counter, type: scalar('int'), readOnly: true, isolated: true };
  return gen.repeated(LOOP_ROUNDS, () =>
    gen.within({ exits: [...gen.exits, ...exits] }, () => gen.scoped([variable], make)),
  );
}

export function branch(gen, depth) {
  const taken = `if (${condition(gen)}) ${block(gen, depth - 1)}`;
  return gen.chance(0.5) ? `${taken} else ${block(gen, depth - 1)}` : taken;
}

export function loop(gen, depth, makeBody = () => block(gen, depth - 1)) {
  const counter = gen.fresh('i');
  const type = gen.pick(['int', 'int', 'uint8_t', 'int8_t', 'unsigned', 'int64_t']);
  const bound = loopBound(gen);
  const body = inLoop(gen, counter, ['break;', 'continue;'], makeBody);
  return gen.pick([
    `for (${type} ${counter} = 0; ${counter} < ${bound}; ${counter}++) ${body}`,
    `for (${type} ${counter} = 0; ${counter} != ${bound}; ++${counter}) ${body}`,
    `for (int ${counter} = ${bound}; ${counter} >= -1; ${counter} -= 2) ${body}`,
    `${type} ${counter} = ${bound}; while (${counter}-- > 0) ${body}`,
    `${type} ${counter} = 0; do ${body} while (++${counter} <= ${bound});`,
  ]);
}

export function switchStatement(gen, depth) {
  const ranges = gen.has('extensions')
    ? [gen.pick(['case 6 ... 11', "case '\\a' ... LIMIT", 'case -9 ... -2'])]
    : [];
  const singles = gen.shuffled(['case 0', 'case 1', 'case GREEN', 'case -1', 'case 1 + 2', 'default']);
  const labels = gen.shuffled([...ranges, ...singles].slice(0, gen.between(1, 3)));
  const selector = `(${operand(gen)} ^ ${expression(gen, 1)}) ${gen.pick(ranges.length > 0 ? ['& 15', '% 16'] : ['& 3', '% 6', '| 0'])}`;
  const arms = labels.map((label) => `${label}: ${block(gen, depth - 1)}${gen.chance(0.6) ? ' break;' : ''}`);
  return `switch (${selector}) {\n${arms.join('\n')}\n}`;
}

/** A function gives its digest as its result, in the first scalar of that, or else through a pointer. */
export function returnStatement(gen) {
  const { result } = gen.function;
  if (!result) return '*checksum = digest; return;';
  if (!result.members) return `return ${digestAs(result)};`;
  const name = gen.fresh('t');
  const value = initialiser(gen, result, () => atom(gen));
  return `${result.name} ${name} = ${value}; ${name}.${firstScalar(result)} ^= digest; return ${name};`;
}

function firstScalar({ members }) {
  const path = (type) =>
    type.members ? `.${firstScalar(type)}` : type.element ? `[0]${path(type.element)}` : '';
  return members[0].name + path(members[0].type);
}

/** An early return is seldom taken, because it hides the rest of the function. */
export function jump(gen) {
  if (gen.exits.length > 0 && gen.chance(0.7)) return `if (${condition(gen)}) ${gen.pick(gen.exits)}`;
  const rarely = `((${expression(gen, 1)} + ${gen.function.constant}) & 7) == ${gen.between(1, 6)}`;
  return `if (${rarely}) { MIX(${expression(gen, 1)}); ${returnStatement(gen)} }`;
}

// A goto passes over whole blocks only, so that it never skips a declaration that is still in scope.

function forwardGoto(gen, depth, label) {
  const leave = `goto ${label};`;
  const skipped = gen.within({ exits: [...gen.exits, leave] }, () => block(gen, depth - 1));
  return `if (${condition(gen)}) ${leave}\n${skipped}\n${label}:;`;
}

function backwardGoto(gen, depth, label) {
  const counter = gen.fresh('i');
  const body = inLoop(gen, counter, [], () => block(gen, depth - 1));
  const also = gen.chance(0.4) ? ` && ${condition(gen)}` : '';
  return `int ${counter} = 0;\n${label}: ${body}\nif (${counter}++ < ${loopBound(gen)}${also}) goto ${label};`;
}

function gotoOutOfLoops(gen, label) {
  const innermost = () => block(gen, 0, () => `if (${condition(gen)}) goto ${label};`);
  const loops = loop(gen, 0, () => `{\n${loop(gen, 0, innermost)}\nMIX(${atom(gen)});\n}`);
  return `{\n${loops}\n}\n${label}:;`;
}

function gotoIntoLoop(gen, label) {
  const counter = gen.fresh('i');
  const entry = `int ${counter} = ${gen.below(3)}; if (${condition(gen)}) goto ${label};`;
  const head = `for (${counter} = 0; ${counter} < ${loopBound(gen)}; ${counter}++)`;
  return `${entry}\n${head} ${inLoop(gen, counter, ['break;', 'continue;'], () => enteredBlock(gen, label))}`;
}

function gotoIntoBlock(gen, label) {
  return `if (${condition(gen)}) goto ${label};\nif (${condition(gen)}) ${enteredBlock(gen, label)}`;
}

function enteredBlock(gen, label) {
  return `{\nMIX(${expression(gen, 1)});\n${label}: ${block(gen, 0)}\n}`;
}

export function gotoStatement(gen, depth) {
  const label = gen.fresh('label');
  const loops = gen.affords(LOOP_ROUNDS);
  return gen.oneOf(
    () => forwardGoto(gen, depth, label),
    loops && (() => backwardGoto(gen, depth, label)),
    gen.affords(LOOP_ROUNDS * (LOOP_ROUNDS + 1)) && (() => gotoOutOfLoops(gen, label)),
    () => gen.oneOf(() => gotoIntoBlock(gen, label), loops && (() => gotoIntoLoop(gen, label))),
  );
}
