const ARITHMETIC = ['+', '+', '-', '-', '&', '|', '^', '^', '~^'];
const RELATIONS = ['<', '<=', '>', '>=', '==', '!='];

/**
 * Random expressions over signals, each `{ name, width, mayBeX }`. The width is the least under any parameters.
 * Only `loose` may give X after a reset. A simulator's `if` and `case` take an X as false, as no hardware does, so
 * conditions never come from it.
 */
export class Expressions {
  constructor(random, signals = [], calls = []) {
    this.random = random;
    this.signals = signals;
    /** The names of the functions and macros of two arguments. */
    this.calls = calls;
  }

  /** The same, with further signals in sight. */
  with(...signals) {
    return new Expressions(this.random, [...this.signals, ...signals], this.calls);
  }

  constant() {
    const { random } = this;
    const width = 1 + random.below(6);
    const value = random.below(2 ** width);
    return random.pick([
      `${width}'d${value}`,
      `${width}'h${value.toString(16)}`,
      `${width}'sb${value.toString(2)}`,
      `(-${width + 1}'sd${value})`,
      `${value}`,
    ]);
  }

  /** Later signals are more likely, so that most logic reaches an output. */
  signal(mayBeX = false) {
    const { random } = this;
    const choices = this.signals.filter((signal) => mayBeX || !signal.mayBeX);
    return choices[Math.max(random.below(choices.length), random.below(choices.length))];
  }

  /** A known value of exactly so many bits. */
  bits(count) {
    const { name, width } = this.signal();
    if (width < count) return `{${this.bits(count - 1)}, ${this.bits(1)}}`;
    if (width === 1) return name;
    const low = this.random.below(width - count + 1);
    return count === 1 ? `${name}[${low}]` : `${name}[${low + count - 1}:${low}]`;
  }

  /** The same as an index. Without the braces, Icarus 11 takes a select of all bits of a signed word as signed. */
  index(count) {
    return `{${this.bits(count)}}`;
  }

  /** A signal or a part of one. */
  operand(mayBeX = false) {
    return this.random.chance(0.75) ? this.signal(mayBeX).name : this.bits(1 + this.random.below(3));
  }

  condition() {
    const { random } = this;
    return random.pick([
      () => this.bits(1),
      () => `!${this.bits(1)}`,
      () => `${this.value(1)} ${random.pick(RELATIONS)} ${this.operand()}`,
      () => `${this.bits(2)} == 2'd${random.below(4)}`,
      () => `${this.bits(1)} ${random.pick(['&&', '||'])} ${this.operand()}`,
      () => `^${this.operand()}`,
    ])();
  }

  value(depth = 2, mayBeX = false) {
    const { random } = this;
    if (depth === 0) return this.operand(mayBeX);
    const inner = () => this.value(random.below(depth), mayBeX);
    const other = () => (random.chance(0.25) ? this.constant() : inner());
    const arithmetic = () => `(${inner()} ${random.pick(ARITHMETIC)} ${other()})`;
    return random.pick([
      arithmetic,
      arithmetic,
      arithmetic,
      () => `(${arithmetic()} ${random.pick(['>>', '>>>'])} ${1 + random.below(2)})`,
      () => `(${inner()} ${random.pick(['<<', '>>', '>>>', '<<<'])} ${this.bits(2)})`,
      () => `(${inner()} ${random.pick(RELATIONS)} ${other()})`,
      () => `(${this.condition()} ? ${inner()} : ${other()})`,
      () => `(${random.pick(['~', '-', '~', '-', '|', '&', '!'])}${this.operand(mayBeX)})`,
      () => `${random.pick(['$signed', '$unsigned'])}(${inner()})`,
      () => `{${this.operand(mayBeX)}, ${random.pick([this.bits(1), `{2{${this.bits(1)}}}`])}}`,
      () => `(${this.operand(mayBeX)} * ${random.pick([this.bits(2), `$signed(${this.bits(2)})`])})`,
      () => (this.calls.length > 0 ? `${random.pick(this.calls)}(${inner()}, ${inner()})` : arithmetic()),
    ])();
  }

  /** A value that may be X: it reads registers without a reset, has a don't-care, or selects past an end. */
  loose() {
    const { name, width } = this.signal(true);
    return this.random.pick([
      () => this.value(2, true),
      () => this.value(1, true),
      () => `(${this.condition()} ? ${this.value(1, true)} : 8'bx)`,
      () => (width > 2 ? `${name}[${this.index(2)} ${this.random.pick(['+:', '-:'])} 2]` : name),
    ])();
  }
}

function indented(lines) {
  return lines.map((line) => `  ${line}`);
}

export function block(head, lines, label = '') {
  return [`${head} begin${label && ` : ${label}`}`.trim(), ...indented(lines), 'end'];
}

/** A tree of `if` and `case`, whose leaves `assignment` writes. */
export function statement(expressions, assignment, depth = 2) {
  const { random } = expressions;
  if (depth === 0) return [assignment()];
  const inner = () => statement(expressions, assignment, random.below(depth));
  const under = (head, lines = inner()) =>
    lines.length === 1 && !lines[0].startsWith('if') && random.chance(0.7)
      ? [`${head} ${lines[0]}`]
      : block(head, lines);
  const cases = (head, labels) => [
    head,
    ...indented([...labels, ...(random.chance(0.6) ? ['default'] : [])].flatMap((own) => under(`${own}:`))),
    'endcase',
  ];
  const parallel = random.pick(['', '', '(* parallel_case *) ']);
  return random.pick([
    () => under(`if (${expressions.condition()})`),
    () => [...under(`if (${expressions.condition()})`), ...under('else')],
    () => [...under(`if (${expressions.condition()})`), ...under(`else if (${expressions.condition()})`)],
    () => cases(`${parallel}case (${expressions.bits(2)})`, ["2'd0", "2'd1, 2'd3"]),
    () => cases(`casez (${expressions.bits(3)})`, ["3'b1?0", "3'b?1?"]),
  ])();
}
