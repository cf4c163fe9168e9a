import { range } from '../support/collections.ts';
import { Random } from '../support/random.ts';

// Inputs of any size.

/** Straight-line code in which every operation is needed, and operands are recent results. */
export function longFunction(operations: number): string {
  const random = new Random(1);
  const body = range(operations).map((index) => {
    const other = Math.max(0, index + 6 - random.below(24));
    return `uint16_t v${index + 8} = v${index + 7} ${random.pick(['+', '-', '+', '-', '*', '^'])} v${other};`;
  });
  const parameters = range(8).map((index) => `uint16_t v${index}`);
  return `#include <stdint.h>\nuint16_t wide(${parameters.join(', ')}) {\n${body.join('\n')}\nreturn v${operations + 7};\n}\n`;
}

/** It needs so many multipliers of 32 bits for one cycle, and each has about 2,900 gates. */
export function manyProducts(count: number): string {
  const products = range(count).map((index) => `a[${index}] * a[${(index + 1) % count}]`);
  return `unsigned wide(const unsigned a[${count}]) { return ${products.join(' ^ ')}; }`;
}

/** Each gate reads the one before it and a recent other; every fiftieth is a flip-flop. */
export function largeBench(gates: number): string {
  const random = new Random(1);
  const inputs = range(1000).map((net) => `INPUT(n${net})`);
  const body = range(gates).map((index) => {
    const net = inputs.length + index;
    if (index % 50 === 49) return `n${net} = DFF(n${net - 1})`;
    return `n${net} = ${random.pick(['NAND', 'NOR', 'AND', 'OR', 'XOR'])}(n${net - 1}, n${net - 2 - random.below(900)})`;
  });
  return [...inputs, `OUTPUT(n${inputs.length + gates - 1})`, ...body, ''].join('\n');
}

export function chainBench(depth: number): string {
  const gates = range(depth).map(
    (index) => `n${index + 1} = ${['XOR', 'NAND'][index % 2]}(n${index}, ${['a', 'b'][index % 2]})`,
  );
  return ['INPUT(n0)', 'INPUT(a)', 'INPUT(b)', `OUTPUT(n${depth})`, ...gates.reverse(), ''].join('\n');
}

/** Each state goes on to the next, or to a random one. */
export function largeMachine(states: number): string {
  const random = new Random(1);
  const targetsOf = (state: number): number[] => [
    (state + 1) % states,
    ...range(3).map(() => random.below(states)),
  ];
  const rows = range(states).flatMap((state) =>
    targetsOf(state).map((target, input) => `${input >> 1}${input & 1} s${state} s${target}`),
  );
  return ['.i 2', ...rows, ''].join('\n');
}

export function largeGraph(nodes: number): string {
  const random = new Random(1);
  const statements = range(nodes).flatMap((node) => [
    `n${node} [label=${random.pick(['add', 'add', 'mul'])}];`,
    ...range(node < 100 ? 0 : 2).map(() => `n${node - 1 - random.below(100)} -> n${node};`),
  ]);
  return `digraph {\n${statements.join('\n')}\n}\n`;
}

/** Cells of the usual kind, which are mostly timing tables. */
export function largeLibrary(cells: number): string {
  const values = range(7).map(() => `"${range(7).map((entry) => (0.01 * entry).toFixed(4))}"`);
  const tables = ['cell_rise', 'cell_fall', 'rise_transition', 'fall_transition'].map(
    (name) => `${name} (t) { values (${values}); }`,
  );
  const timings = ['A', 'B', 'C'].map((pin) => `timing () { related_pin : "${pin}";\n${tables.join('\n')} }`);
  const body = `pin (A, B, C) { direction : input; }\npin (Y) { direction : output; function : "!(A & B | C)";\n${timings.join('\n')} }`;
  return `library (large) {\n${range(cells)
    .map((cell) => `cell (C${cell}) {\n${body} }\n`)
    .join('')}}\n`;
}
