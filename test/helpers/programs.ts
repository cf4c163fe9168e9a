import { range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';

// Random C programs over the whole subset, with no undefined behaviour under -fwrapv.

const TYPES = [
  ...['int8_t', 'uint8_t', 'int16_t', 'uint16_t', 'int32_t', 'uint32_t', 'int64_t', 'uint64_t', 'bool'],
  ...['int8_t', 'uint8_t', 'int16_t', 'uint16_t', 'int', 'unsigned', 'char', 'unsigned char', 'short int'],
  ...['long', 'unsigned long long', 'word_t', 'enum colour'],
];
const LITERALS = [
  ...[
    '0',
    '1',
    '1',
    '2',
    '3',
    '5',
    '7',
    '8',
    '10',
    '16',
    '100',
    '255',
    '256',
    '0x7fff',
    '0xFFFFu',
    '017',
    '0b1011',
  ],
  ...['0x80000000', '4294967295', '1ULL', '0x8000000000000000', '40L', "'a'", "'\\n'", "'\\xff'", "'\\0'"],
  ...[
    'INT8_MIN',
    'INT16_MAX',
    'INT32_MIN',
    'UINT32_MAX',
    'INT64_MAX',
    'UINT64_C(77)',
    'true',
    'GREEN',
    'BLUE',
    'LIMIT',
  ],
];
const PRELUDE = `#include <stdbool.h>
#include <stdint.h>
#define LIMIT (3 * 4 + 1)
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define JOIN(a, b) a##b
#if defined(LIMIT) && LIMIT > 12
typedef uint16_t word_t;
#else
typedef int8_t word_t;
#endif
enum colour { RED, GREEN = 5, BLUE };
`;

class Generator {
  constructor(seed) {
    this.random = new Random(seed);
    this.scalars = [];
    this.readOnly = [];
    this.arrays = [];
    this.helpers = [];
    this.serial = 0;
    this.loops = 0;
    this.budget = 0;
  }

  pick(items) {
    return this.random.pick(items);
  }

  oneOf(...makers) {
    return this.pick(makers.filter(Boolean))();
  }

  fresh(prefix) {
    return `${prefix}${this.serial++}`;
  }

  list(count, make) {
    return range(count).map(make).join(', ');
  }

  entry({ name, dimensions }, depth) {
    return name + dimensions.map((length) => `[(uint8_t)${this.expression(depth)} % ${length}u]`).join('');
  }

  atom() {
    const readable = [...this.scalars, ...this.readOnly].filter((name) => name !== this.reserved);
    return readable.length > 0 && this.random.chance(0.75) ? this.pick(readable) : this.pick(LITERALS);
  }

  expression(depth) {
    if (depth <= 0 || this.random.chance(0.15)) return this.atom();
    const inner = () => this.expression(depth - 1);
    const binary = (operators) => () => `(${inner()} ${this.pick(operators.split(' '))} ${inner()})`;
    const pure = this.helpers.filter((helper) => !helper.writes);
    return this.oneOf(
      binary('+ - + - *'),
      binary('+ - & | ^'),
      binary('& | ^'),
      binary('< <= > >= == !='),
      () => `(${this.atom()} ${this.pick(['<', '>=', '==', '*', '&'])} ${this.pick(LITERALS)})`,
      () =>
        `(${inner()} ${this.pick(['<<', '>>'])} ${this.random.chance(0.5) ? this.random.below(32) : `(${inner()} & 31)`})`,
      () => `(${this.pick(['-', '~', '!', '+'])}${inner()})`,
      () => `((${this.pick(TYPES)})${inner()})`,
      () => this.oneOf(binary('&& ||'), () => `(${inner()} ? ${inner()} : ${inner()})`),
      () =>
        this.oneOf(
          () => this.division(inner),
          () => `MAX(${this.atom()}, ${this.atom()})`,
          () => `sizeof(${this.pick([...TYPES, inner()])})`,
        ),
      this.arrays.length > 0 && (() => this.entry(this.pick(this.arrays), depth - 1)),
      pure.length > 0 && (() => `${this.pick(pure).name}(${inner()}, ${inner()})`),
    );
  }

  /** A narrow dividend is promoted, so that -1 is safe as a divisor. Zero never is. */
  division(inner) {
    const operator = this.pick(['/', '%']);
    if (this.random.chance(0.5)) {
      return `(${inner()} ${operator} ${this.pick(['2', '8', '1', '3', '10u', '-4', '256'])})`;
    }
    const divisor = `(${this.pick(['int8_t', 'uint8_t', 'int16_t'])})(${inner()} | 1)`;
    return `((${this.pick(['int8_t', 'uint8_t', 'int16_t', 'uint16_t'])})${inner()} ${operator} ${divisor})`;
  }

  /** Changes one variable inside an expression that does not otherwise use it. */
  sideEffect(target) {
    const others = this.scalars.filter((name) => name !== target);
    if (others.length === 0) return `${target}++;`;
    const name = (this.reserved = this.pick(others));
    const change = this.pick([`${name}++`, `--${name}`, `(${name} += 3)`, `(${name} = ${this.atom()})`]);
    const value = this.oneOf(
      () => `${this.expression(1)} ${this.pick(['&&', '||', '+', '^'])} ${change}`,
      () => `${this.expression(1)} ? ${change} : ${this.expression(1)}`,
      () => `(${change}, ${this.expression(1)})`,
    );
    this.reserved = undefined;
    return `${target} = ${value};`;
  }

  declaration() {
    const shadows =
      this.random.chance(0.2) && this.scalars.filter((name) => /^v/.test(name) && !this.declared.has(name));
    const name = shadows?.length > 0 ? this.pick(shadows) : this.fresh('v');
    this.reserved = name;
    const text = `${this.pick(TYPES)} ${name} = ${this.expression(2)};`;
    this.reserved = undefined;
    this.declared.add(name);
    if (!this.scalars.includes(name)) this.scalars.push(name);
    return text;
  }

  array() {
    const dimensions = this.random.chance(0.2) ? [2, 3] : [1 + this.random.below(5)];
    const array = { name: this.fresh('a'), dimensions, type: this.pick(TYPES), writable: true };
    const values = this.list(1 + this.random.below(dimensions.reduce((a, b) => a * b)), () => this.atom());
    this.arrays.push(array);
    return `${array.type} ${array.name}${dimensions.map((length) => `[${length}]`).join('')} = {${values}};`;
  }

  block(depth, extraReadOnly = []) {
    const saved = {
      scalars: [...this.scalars],
      readOnly: this.readOnly,
      arrays: [...this.arrays],
      declared: this.declared,
    };
    this.readOnly = [...this.readOnly, ...extraReadOnly];
    this.declared = new Set();
    const body = range(1 + this.random.below(3)).map(() => this.statement(depth));
    Object.assign(this, saved);
    return `{\n${body.join('\n')}\n}`;
  }

  loop(depth) {
    const counter = this.fresh('i');
    const type = this.pick(['int', 'int', 'uint8_t', 'int8_t', 'unsigned', 'int64_t']);
    const bound = this.random.chance(0.6) ? 1 + this.random.below(5) : `(${this.readOnly[0]} & 3)`;
    this.loops++;
    const body = this.block(depth - 1, [counter]);
    this.loops--;
    return this.pick([
      `for (${type} ${counter} = 0; ${counter} < ${bound}; ${counter}++) ${body}`,
      `for (${type} ${counter} = 0; ${counter} != ${bound}; ++${counter}) ${body}`,
      `for (int ${counter} = ${bound}; ${counter} >= -1; ${counter} -= 2) ${body}`,
      `{ ${type} ${counter} = ${bound}; while (${counter}-- > 0) ${body} }`,
      `{ ${type} ${counter} = 0; do ${body} while (++${counter} <= ${bound}); }`,
    ]);
  }

  switch(depth) {
    const labels = this.random
      .shuffled(['case 0', 'case 1', 'case GREEN', 'case -1', 'case 1 + 2', 'default'])
      .slice(0, 1 + this.random.below(4));
    const arms = labels.map(
      (label) => `${label}: ${this.block(depth - 1)} ${this.random.chance(0.6) ? 'break;' : ''}`,
    );
    return `switch (${this.expression(1)} ${this.pick(['& 3', '% 6', '| 0'])}) {\n${arms.join('\n')}\n}`;
  }

  pointerWalk({ name, type, dimensions }, target) {
    const pointer = this.fresh('p');
    return `for (${type} *${pointer} = ${name}; ${pointer} < ${name} + ${dimensions[0]}; ${pointer}++) ${target} += *${pointer} ^= 5;`;
  }

  statement(depth) {
    const nests = depth > 0 && this.budget-- > 0;
    const target = this.pick(this.scalars);
    const writable = this.arrays.filter((array) => array.writable);
    const flat = writable.filter(({ dimensions }) => dimensions.length === 1);
    const writers = this.helpers.filter((helper) => helper.writes);
    const assign = (place) =>
      `${place} ${this.pick(['=', '=', '+=', '-=', '^=', '|=', '&=', '*='])} ${this.expression(2)};`;
    const jump = () =>
      `if (${this.expression(1)}) ${this.pick([`return ${this.expression(1)};`, ...(this.loops ? ['break;', 'continue;'] : [])])}`;
    return this.oneOf(
      () => assign(target),
      () => assign(target),
      () =>
        this.oneOf(
          () => this.declaration(),
          () => this.declaration(),
          () => this.array(),
        ),
      () =>
        this.oneOf(
          () => this.sideEffect(target),
          () => `${target} ${this.pick(['>>=', '<<='])} ${this.random.below(9)};`,
          jump,
        ),
      writable.length > 0 && (() => assign(this.entry(this.pick(writable), 1))),
      flat.length > 0 && this.random.chance(0.3) && (() => this.pointerWalk(this.pick(flat), target)),
      writers.length > 0 && (() => this.callWriter(this.pick(writers), target)),
      nests &&
        (() =>
          `if (${this.expression(2)}) ${this.block(depth - 1)}${this.random.chance(0.5) ? ` else ${this.block(depth - 1)}` : ''}`),
      nests && this.loops < 2 && (() => this.loop(depth)),
      nests && this.random.chance(0.5) && (() => this.switch(depth)),
    );
  }

  callWriter({ name, writes }, target) {
    const local = this.fresh('t');
    return `{ ${writes} ${local} = ${this.atom()}; ${name}(${this.expression(1)}, &${local}); ${target} = ${local}; }`;
  }

  body(scalars, constant, statements, depth) {
    Object.assign(this, { scalars, readOnly: [constant], declared: new Set(), arrays: this.tables.slice() });
    return range(statements)
      .map(() => this.statement(depth))
      .join('\n');
  }

  helper() {
    const name = this.fresh('f');
    const writes = this.random.chance(0.5) ? this.pick(TYPES) : undefined;
    const second = writes ? `${writes} *y` : `${this.pick(TYPES)} y`;
    this.budget = 1;
    const body = this.body([writes ? '(*y)' : 'y'], 'x', 1 + this.random.below(2), 1);
    const text = `static ${this.pick(TYPES)} ${name}(const ${this.pick(TYPES)} x, ${second}) {\n${body}\nreturn ${this.expression(1)};\n}`;
    this.helpers.push({ name, writes });
    return text;
  }

  program(name) {
    const length = 2 + this.random.below(9);
    this.tables = [{ name: 'TABLE', dimensions: [length] }];
    const table = `static const ${this.pick(TYPES)} TABLE[] = {${this.list(length, () => this.pick(LITERALS))}};`;
    const helpers = range(this.random.below(3)).map(() => this.helper());
    const inputs = range(2 + this.random.below(3)).map((index) => ({
      name: `in${index}`,
      type: this.pick(TYPES),
    }));
    const outputs = range(this.random.below(3)).map((index) => ({
      name: `out${index}`,
      type: this.pick(TYPES),
    }));
    const parameters = [
      ...inputs.map(({ name, type }) => `${type} ${name}`),
      ...outputs.map(({ name, type }) => `${type} *${name}`),
    ];
    const scalars = [
      ...inputs.slice(1).map((input) => input.name),
      ...outputs.map((output) => `(*${output.name})`),
    ];
    this.budget = 4;
    const body = this.body(scalars, 'in0', 2 + this.random.below(5), 2);
    const start = outputs.map((output, index) => `*${output.name} = JOIN(in, ${index});`).join(' ');
    const result = [this.expression(2), ...this.scalars].join(this.pick([' + ', ' ^ ']));
    const top = `${this.pick(TYPES)} ${name}(${parameters.join(', ')}) {\n${start}\n${body}\nreturn ${result};\n}\n`;
    return { name, text: [PRELUDE, table, ...helpers, top].join('\n'), inputs, outputs };
  }
}

export function randomProgram(seed) {
  return new Generator(seed).program(`program${seed}`);
}
