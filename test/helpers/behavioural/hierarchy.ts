import { Random } from '../../../support/random.ts';
import { Body } from './body.ts';

const MACROS = ['`define MIX(a, b) ((a) ^ ((b) >> 1))', '`define BUS 4'];

/**
 * A seeded hierarchy of behavioural Verilog-2005, without a latch, a loop or a race. Its clock is `clk`, and its reset
 * `rst` or `rst_n`. Wherever a simulator knows an output after a reset, any hardware for the text has that value.
 */
export function randomModule(seed) {
  const random = new Random(seed);
  const isActiveLow = random.chance(0.5);
  const reset = { name: isActiveLow ? 'rst_n' : 'rst', isActiveLow, isAsync: random.chance(0.5) };
  const top = `random${seed}`;
  const parts = random.chance(0.3) ? [`${top}_leaf`, `${top}_middle`] : [`${top}_leaf`];
  const lines = [
    `// The random module of seed ${seed}.`,
    ...MACROS,
    `\`define WIDE ${random.below(2)}`,
    ...parts.flatMap((name, level) => partLines(random, reset, name, parts.slice(0, level))),
    ...topLines(random, reset, top, parts),
  ];
  return { top, text: lines.join('\n') };
}

function port(direction, type, name, width) {
  return { direction, type, name, width, isInput: direction === 'input' };
}

function partLines(random, reset, name, children) {
  const inputs = [port('input', '[W-1:0] ', 'a', 3), port('input', 'signed [2:0] ', 'b', 3)];
  const body = new Body(random, reset, inputs, true);
  for (const child of children) addInstance(body, child);
  body.addItems(children.length > 0 ? 0 : 1 + random.below(2));
  body.items.push(`assign y = ${body.digest(false)};`, `assign v = ${body.digest(true)};`);
  const outputs = [port('output', '[W-1:0] ', 'y'), port('output', '[2:0] ', 'v')];
  return moduleLines(body, name, ['W = 3', 'K = 1'], [...inputs, ...outputs]);
}

function topLines(random, reset, name, parts) {
  const inputs = [
    port('input', '[`BUS-1:0] ', 'a', 4),
    port('input', 'signed [4:0] ', 'b', 5),
    port('input', '[2:0] ', 'c', 3),
    port('input', '', 'go', 1),
  ];
  const body = new Body(random, reset, inputs, false);
  body.addItems(random.below(2));
  addInstance(body, parts.at(-1));
  if (random.chance(0.7)) addInstance(body, parts[0], random.chance(0.25));
  body.addItems(1 + random.below(2));
  if (random.chance(0.12)) body.addArray(random.pick([130, 256]), 8);
  const pads = ['output', 'inout'].filter(() => random.chance(0.25)).map((kind) => addPad(body, kind));
  body.items.push(
    `assign y = ${body.digest(false)};`,
    `assign s = ${body.expressions.value()};`,
    `assign v = ${body.digest(true)};`,
  );
  const outputs = [
    port('output', '[7:0] ', 'y'),
    port('output', 'signed [6:0] ', 's'),
    port('output', '[3:0] ', 'v'),
  ];
  return moduleLines(body, name, [], [...inputs, ...outputs, ...pads]);
}

/** A three-state port. What comes in goes to a register, so that it closes no loop. */
function addPad(body, direction) {
  const { random, expressions } = body;
  const name = direction === 'inout' ? 'io' : 'z';
  const choice = () => `(${expressions.condition()}) ? ${expressions.bits(3)} : `;
  const released = `(${expressions.condition()}) ? 3'bzzz : ${expressions.bits(3)}`;
  const value = random.pick([`${choice()}3'bz`, `${choice()}${choice()}3'bz`, released]);
  body.items.push(`assign ${name} = ${value};`);
  if (direction === 'inout') {
    const sampled = body.show(body.declare('reg', 'sampled', { type: '[2:0] ', width: 3 }));
    body.items.push(...body.clocked([`${sampled.name} <= 0;`], [`${sampled.name} <= io;`]));
  }
  return port(direction, '[2:0] ', name);
}

/** One instance, or with `isLoop` two in a generate loop. */
function addInstance(body, module, isLoop = false) {
  const { random, expressions, reset } = body;
  const width = 3 + random.below(3);
  const copies = isLoop ? 2 : 1;
  const wire = (stem, bits) => body.declare('wire', stem, { type: `[${bits - 1}:0] `, width: bits });
  const [a, y, v] = [wire('to', width), wire('from', width * copies), wire('loose', 3 * copies)];
  body.items.push(`assign ${a.name} = ${expressions.value(1)};`);
  const index = body.name('k');
  const own = ({ name }, bits) => (isLoop ? `${name}[${index} * ${bits} +: ${bits}]` : name);
  const list = (values) => {
    const isByName = random.chance(0.6);
    return Object.entries(values)
      .map(([name, value]) => (isByName ? `.${name}(${value})` : value))
      .join(', ');
  };
  const parameters = list({ W: width, K: isLoop ? index : random.below(8) - 3 });
  const pins = { a: a.name, b: expressions.bits(3), y: own(y, width), v: own(v, 3) };
  const settings = width === 3 && random.chance(0.5) ? '' : `#(${parameters}) `;
  const line = `${module} ${settings}${body.name('u')} (${list({ clk: 'clk', [reset.name]: reset.name, ...pins })});`;
  if (isLoop) body.generateLoop(index, copies, [line]);
  else body.items.push(line);
  body.show(y);
  body.show(v, true);
}

function moduleLines(body, name, parameters, data) {
  const ports = [port('input', '', 'clk'), port('input', '', body.reset.name), ...data];
  const declared = ports.map((own) => `${own.direction} ${own.type}${own.name}`);
  const settings = parameters.map((own) => `parameter ${own}`);
  const header = body.random.chance(0.6)
    ? [
        `module ${name} ${settings.length > 0 ? `#(${settings.join(', ')}) ` : ''}(`,
        `  ${declared.join(',\n  ')}`,
        ');',
      ]
    : [
        `module ${name} (${ports.map((own) => own.name).join(', ')});`,
        ...[...settings, ...declared].map((line) => `  ${line};`),
      ];
  return ['', ...header, ...body.lines().map((line) => line && `  ${line}`), 'endmodule', ''];
}
