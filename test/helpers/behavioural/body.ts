import { block, Expressions, statement } from './expressions.ts';

const COMMENTS = ['// if (this) begin is no code', '/* endmodule; "nor this" */', '// größer, 試験'];

/** The items of one random module. Logic reads only what stands before it, so there is no loop. */
export class Body {
  declarations = [];
  items = [];
  /** What is written last, when every signal is in sight. */
  deferred = [];
  count = 0;

  /** `reset` is `{ name, isActiveLow, isAsync }`. With `hasParameters`, W and K are in sight. */
  constructor(random, reset, inputs, hasParameters) {
    this.random = random;
    this.reset = reset;
    this.hasParameters = hasParameters;
    this.expressions = new Expressions(random, [...inputs], ['`MIX']);
    if (random.chance(0.4)) this.addFunction();
    this.state = this.addRegisters();
  }

  name(stem) {
    return `${stem}${this.count++}`;
  }

  /** A random shape. W is at least 3. */
  shape() {
    const sign = this.random.chance(0.35) ? 'signed ' : '';
    if (this.hasParameters && this.random.chance(0.4)) return { type: `${sign}[W-1:0] `, width: 3 };
    const width = 1 + this.random.below(6);
    return { type: width > 1 ? `${sign}[${width - 1}:0] ` : '', width };
  }

  declare(kind, stem, { type, width } = this.shape(), rest = '') {
    const name = this.name(stem);
    const attribute = this.random.chance(0.1) ? '(* keep *) ' : '';
    const note = this.random.chance(0.15) ? ` ${this.random.pick(COMMENTS)}` : '';
    this.declarations.push(`${attribute}${kind} ${type}${name}${rest};${note}`);
    return { name, width };
  }

  show(signal, mayBeX = false) {
    this.expressions.signals.push({ ...signal, mayBeX });
    return signal;
  }

  addFunction() {
    const [a, b] = [
      { name: 'p', width: 4 },
      { name: 'q', width: 3 },
    ];
    const inner = new Expressions(this.random, [a, b]);
    const assignment = () => `blend = ${inner.value(1)};`;
    this.declarations.push(
      `function ${this.random.pick(['', 'signed '])}[3:0] blend;`,
      '  input [3:0] p;',
      '  input signed [2:0] q;',
      ...block('', [assignment(), ...statement(inner, assignment, 1)]).map((line) => `  ${line}`),
      'endfunction',
    );
    this.expressions.calls.push('blend');
  }

  /** A clocked block that does `running` unless the reset is active. */
  clocked(resets, running) {
    const { name, isActiveLow, isAsync } = this.reset;
    if (resets.length === 0) {
      return block('always @(posedge clk)', block(`if (${isActiveLow ? '' : '!'}${name})`, running));
    }
    const event = isAsync ? ` or ${isActiveLow ? 'negedge' : 'posedge'} ${name}` : '';
    return block(`always @(posedge clk${event})`, [
      ...block(`if (${isActiveLow ? '!' : ''}${name})`, resets),
      ...block('else', running),
    ]);
  }

  /** Registers with a reset, perhaps with a blocking temporary. Returns the first. */
  addRegisters() {
    const { random } = this;
    const registers = Array.from({ length: 1 + random.below(2) }, () => this.show(this.declare('reg', 'r')));
    const temporary = random.chance(0.3) && this.declare('reg', 't');
    this.deferred.push(() => {
      const first = temporary ? [`${temporary.name} = ${this.expressions.value()};`] : [];
      const inner = temporary ? this.expressions.with(temporary) : this.expressions;
      const start = () => (this.hasParameters && random.chance(0.4) ? 'K' : inner.constant());
      const updates = registers.flatMap(({ name }) => {
        const next = () => (random.chance(0.4) ? `${name} + ${inner.value(1)}` : inner.value());
        return statement(inner, () => `${name} <= ${next()};`, random.below(3));
      });
      const resets = registers.map(({ name }) => `${name} <= ${start()};`);
      return this.clocked(resets, [...first, ...updates]);
    });
    return registers[0];
  }

  addWire() {
    const wire = this.declare('wire', 'w');
    this.items.push(`assign ${wire.name} = ${this.expressions.value()};`);
    this.show(wire);
  }

  /** It reads a register, as a block that reads only constants would never wake. */
  addCombinational() {
    const { expressions } = this;
    const own = this.declare('reg', 'c');
    const inner = expressions.with(own);
    const lines = [
      `${own.name} = ${this.state.name} ^ ${expressions.value(1)};`,
      ...statement(inner, () => `${own.name} = ${inner.value(1)};`),
    ];
    this.items.push(...block(this.random.pick(['always @*', 'always @(*)']), lines));
    this.show(own);
  }

  addInitialised() {
    const start = this.expressions.constant();
    const isInline = this.random.chance(0.5);
    const { name } = this.show(this.declare('reg', 'i', this.shape(), isInline ? ` = ${start}` : ''));
    if (!isInline) this.items.push(`initial ${name} = ${start};`);
    const assignment = () => `${name} <= ${this.expressions.value(1)};`;
    this.deferred.push(() => this.clocked([], statement(this.expressions, assignment, 1)));
  }

  /** A register without a reset. One that loads even under reset takes X then, from the register that it adds. */
  addUnreset() {
    const { random, expressions } = this;
    const own = this.declare('reg', 'n');
    const assignment = () => `${own.name} <= ${expressions.loose()};`;
    const lines = random.chance(0.4)
      ? [`always @(posedge clk) ${own.name} <= ${this.state.name} + ${expressions.value(1)};`]
      : this.clocked([], statement(expressions, assignment, 1));
    this.items.push(...lines);
    this.show(own, true);
  }

  addPartSelect() {
    const { name } = this.show(this.declare('reg', 'p', { type: '[7:0] ', width: 8 }));
    const { expressions } = this;
    const part = this.random.pick([`${expressions.bits(2)} * 2 +: 2`, `${expressions.index(3)} +: 3`]);
    const write = `if (${expressions.condition()}) ${name}[${part}] <= $unsigned(${expressions.value(1)});`;
    this.items.push(...this.clocked([`${name} <= 8'h5a;`], [write]));
  }

  /** An array, whose addresses may lie past its end. */
  addArray(size = 2 + this.random.below(5), width = 2 + this.random.below(2)) {
    const { random, expressions } = this;
    const shape = { type: `[${width - 1}:0] `, width };
    const { name } = this.declare('reg', 'm', shape, ` [0:${size - 1}]`);
    const word = () => `${name}[${expressions.index(Math.ceil(Math.log2(size)))}]`;
    const written = word();
    const read = size > 8 && random.chance(0.6) ? written : word();
    const isRegistered = random.chance(0.5);
    const result = this.declare(isRegistered ? 'reg' : 'wire', 'd', shape);
    const write = `if (${expressions.condition()}) ${written} <= ${expressions.value(1)};`;
    this.items.push(...this.clocked([], [write, ...(isRegistered ? [`${result.name} <= ${read};`] : [])]));
    if (!isRegistered) this.items.push(`assign ${result.name} = ${read};`);
    this.show(result, true);
  }

  addGenerateLoop() {
    const { expressions } = this;
    const own = this.declare('wire', 'g', { type: '[2:0] ', width: 3 });
    const index = this.name('k');
    const lane = [
      'reg held;',
      ...this.clocked([`held <= ${index} == 1;`], [`held <= (${expressions.value(1)} >> ${index}) ^ held;`]),
      `assign ${own.name}[${index}] = held;`,
    ];
    this.generateLoop(index, 3, lane);
    this.show(own);
  }

  generateLoop(index, count, lines) {
    const head = `for (${index} = 0; ${index} < ${count}; ${index} = ${index} + 1)`;
    this.declarations.push(`genvar ${index};`);
    this.items.push('generate', ...block(head, lines, this.name('lane')), 'endgenerate');
  }

  addGenerateIf() {
    const own = this.declare('wire', 'e');
    const branch = (head) =>
      block(head, [`assign ${own.name} = ${this.expressions.value()};`], this.name('way'));
    const condition = this.hasParameters ? this.random.pick(['W > 3', 'K < 0', 'K % 2']) : '`WIDE';
    this.items.push('generate', ...branch(`if (${condition})`), ...branch('else'), 'endgenerate');
    this.show(own);
  }

  addItems(count) {
    const kinds = [
      this.addWire,
      this.addWire,
      this.addCombinational,
      this.addCombinational,
      this.addRegisters,
      this.addInitialised,
      this.addUnreset,
      this.addPartSelect,
      this.addArray,
      this.addGenerateLoop,
      this.addGenerateIf,
    ];
    for (let made = 0; made < count; made++) this.random.pick(kinds).call(this);
  }

  /** An expression that every inner signal of one kind feeds, so that none is optimised away. */
  digest(mayBeX) {
    const inner = this.expressions.signals.filter((own) => !own.isInput && own.mayBeX === mayBeX);
    const terms = inner.map(({ name }) => name);
    const joined = (all, term) => `${all} ${this.random.pick(['^', '^', '+'])} ${term}`;
    return terms.length > 0 ? terms.reduce(joined) : this.expressions.loose();
  }

  lines() {
    return [...this.declarations, '', ...this.items, ...this.deferred.flatMap((write) => write())];
  }
}
