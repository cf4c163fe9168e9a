import { expect } from 'vitest';
import { blankPatterns, rowOf } from '../../gates/patterns/patterns.ts';
import { simulate } from '../../gates/simulate/sequential.ts';
import { dataOutputs, elementsOfKind } from '../../rtl/design/design.ts';
import { lowerDesign } from '../../rtl/lower/lower.ts';
import { identifier } from '../../gates/formats/verilog-syntax.ts';
import { writeCallTestbench } from '../../rtl/verilog/call-testbench.ts';
import { writeVerilog } from '../../rtl/verilog/module.ts';
import { compareCalls } from '../../src/cosim/cosim.ts';
import { bitsOf, valueOf } from '../../support/bits.ts';
import { range } from '../../support/collections.ts';
import { folderWith, icarus, runIn } from './tools.ts';

// Each runner gives, for each vector of inputs, the unsigned outputs in the order of the ports.

/** Favours small numbers and extremes. */
export function randomVectors(random, widths, count) {
  const word = (width) =>
    range(Math.ceil(width / 32)).reduce((high) => (high << 32n) | BigInt(random.word()), 0n);
  const value = (width) => {
    const top = 1n << BigInt(width - 1);
    return BigInt.asUintN(
      width,
      [BigInt(random.below(8)), BigInt(-random.below(4)), top, top - 1n][random.below(8)] ?? word(width),
    );
  };
  return range(count).map(() => widths.map(value));
}

function parseRows(text) {
  return text.split('\n').map((line) =>
    line
      .trim()
      .split(' ')
      .map((word) => (/^\d+$/.test(word) ? BigInt(word) : word)),
  );
}

/** For a function of scalars that returns one. It shares no code with cosim. */
export function runWithGcc(text, cdfg, vectors) {
  const mask = (1n << BigInt(cdfg.outputs[0].width)) - 1n;
  const calls = vectors.map(
    (vector) => `printf("%llu\\n", ${cdfg.name}(${vector.map((value) => `${value}ull`)}) & ${mask}ull);`,
  );
  const folder = folderWith({
    'main.c': `#include <stdio.h>\n${text}\nint main(void) {\n${calls.join('\n')}\n}\n`,
  });
  runIn(folder, 'gcc', '-w', '-fwrapv', '-fsigned-char', '-o', 'main', 'main.c');
  return parseRows(runIn(folder, './main').trim());
}

/** Calls follow each other with no reset between. `latencies` has the cycle of `done` for each. */
export function runOnGates(design, vectors, latencies) {
  const netlist = lowerDesign(design);
  const widths = elementsOfKind(design, 'input').map(({ width }) => width);
  const patterns = blankPatterns(
    netlist.inputs.length,
    latencies.reduce((total, latency) => total + latency + 1, 1),
  );
  patterns.values[0] = 1;
  let cycle = 1;
  const ends = vectors.map((vector, call) => {
    rowOf(patterns, cycle).set([0, ...vector.flatMap((value, index) => bitsOf(value, widths[index])), 1]);
    cycle += latencies[call] + 1;
    return cycle - 1;
  });
  const responses = simulate(netlist, patterns);
  return ends.map((end) => {
    const [done, ...bits] = rowOf(responses, end);
    return done === 1 && !bits.includes(2)
      ? design.outputs.map(({ wiring }) => valueOf(bits.splice(0, wiring.length)))
      : 'not done';
  });
}

/** The outputs that the design's gates give in each cycle of a simulation, and those that the simulation gave. */
export function replayOnGates(design, snapshots) {
  const netlist = lowerDesign(design);
  const patterns = blankPatterns(netlist.inputs.length, snapshots.length + 1);
  const widths = dataOutputs(design).map(({ wiring }) => wiring.length);
  patterns.values[0] = 1;
  snapshots.forEach(({ values, conditions }, cycle) => {
    const data = design.elements.flatMap(({ kind, width }, index) =>
      kind === 'input' || kind === 'memory' ? bitsOf(values[index], width) : [],
    );
    rowOf(patterns, cycle + 1).set([0, ...data, Number(conditions[0])]);
  });
  const responses = simulate(netlist, patterns);
  const gates = snapshots.map((_, cycle) => rowOf(responses, cycle + 1));
  return {
    gates: gates.map((row) => row.join('')),
    simulated: snapshots.map(({ controls, outputs }, cycle) => {
      const flags = controls.filter((_, control) => design.controls[control].isOutput);
      const data = outputs.flatMap((value, index) => bitsOf(value, widths[index]));
      // Before `done`, an output may show a register that has no reset and has not been written.
      const shown = data.map((bit, index) =>
        !flags[0] && gates[cycle][flags.length + index] === 2 ? 2 : bit,
      );
      return [...flags, ...shown].join('');
    }),
  };
}

/** Compares a design with gcc's results, in Kensa's simulator and as Verilog under Icarus. */
export function checkAgainst(expectation, design) {
  const { report, calls } = compareCalls(design, expectation);
  expect(report.first).toBeUndefined();
  const testbench = writeCallTestbench(design, calls, report.cycles.most);
  expect(icarus({ 'design.v': writeVerilog(design), 'testbench.v': testbench })).toBe('PASS');
}

/** Inputs turn to X after the start, and outputs are read two cycles after `done`. */
export function runWithIcarus(design, verilog, vectors, { module = design.name, extraPorts = [] } = {}) {
  const inputs = elementsOfKind(design, 'input');
  const ports = [
    ...['clk', 'rst', 'start', 'done'].map((name) => `.${name}(${name})`),
    ...inputs.map(({ name }, index) => `.${identifier(name)}(i${index})`),
    ...design.outputs.map(({ name }, index) => `.${identifier(name)}(o${index})`),
    ...extraPorts,
  ];
  const testbench = `module testbench;
    reg clk = 0, rst = 1, start = 0; wire done; integer waited;
    ${inputs.map(({ width }, index) => `reg [${width - 1}:0] i${index};`).join(' ')}
    ${design.outputs.map(({ wiring }, index) => `wire [${wiring.length - 1}:0] o${index};`).join(' ')}
    ${identifier(module)} dut(${ports.join(', ')});
    always #5 clk = !clk;
    task call; begin
      start = 1;
      @(negedge clk) start = 0;
      ${inputs.map((_, index) => `i${index} = 'bx;`).join(' ')}
      for (waited = 0; done !== 1 && waited < 100000; waited = waited + 1) @(negedge clk);
      repeat (2) @(negedge clk);
      $display("${design.outputs.map(() => '%0d').join(' ')}", ${design.outputs.map((_, index) => `o${index}`)});
    end endtask
    initial begin
      @(posedge clk) @(negedge clk) rst = 0;
      ${vectors.map((vector) => `${vector.map((value, index) => `i${index} = 64'd${value};`).join(' ')} call;`).join('\n')}
      $finish;
    end
  endmodule`;
  return parseRows(icarus({ 'design.v': verilog, 'testbench.v': testbench }));
}
