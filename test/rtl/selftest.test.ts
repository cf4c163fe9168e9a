import { spawnSync } from 'node:child_process';
import { beforeAll, describe, expect, it } from 'vitest';
import { rowOf, rowText } from '../../gates/patterns/patterns.ts';
import { buildTest } from '../../rtl/selftest/build.ts';
import { LFSR_WIDTHS, lfsrOf, nextState } from '../../rtl/selftest/lfsr.ts';
import { writeTestbench } from '../../rtl/selftest/testbench.ts';
import {
  CHANNEL_SEPARATION,
  channelMask,
  parity,
  phaseShifter,
  statesFrom,
} from '../../rtl/testability/phase-shifter.ts';
import { portsOf, writeVerilog } from '../../rtl/verilog/module.ts';
import { flow } from '../../src/flow/flow.ts';
import { loadDesign } from '../../src/inputs/designs.ts';
import { range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { UNREGISTERED_STATUS } from '../helpers/designs.ts';
import { randomProgram } from '../helpers/programs.ts';
import { randomTest, verilogOf } from '../helpers/self-tests.ts';
import { example, folderWith, icarus, lacks, someOf } from '../helpers/tools.ts';

describe('the LFSRs', () => {
  const times = (lfsr, a, b) =>
    range(lfsr.width).reduceRight(
      (total, bit) => (nextState(lfsr, total) ^ ((b >>> bit) & 1 ? a : 0)) >>> 0,
      0,
    );
  const power = (lfsr, exponent) =>
    [...exponent.toString(2)].reduce(
      (total, bit) => times(lfsr, times(lfsr, total, total), bit === '1' ? 2 : 1),
      1,
    );

  it.each(LFSR_WIDTHS)('have the full period at %i bits', (width) => {
    const period = 2 ** width - 1;
    const divisors = range(2 ** 17).filter((divisor) => divisor > 1 && period % divisor === 0);
    expect(power(lfsrOf(width), period)).toBe(1);
    for (const divisor of divisors) expect(power(lfsrOf(width), period / divisor)).not.toBe(1);
  });

  it('feed no two channels of a phase shifter with one sequence a few cycles apart', () => {
    const states = statesFrom(lfsrOf(24), 1, CHANNEL_SEPARATION + 24);
    const windows = phaseShifter(lfsrOf(24), 144).flatMap((channel) => {
      const stream = states.map((state) => parity(state & channelMask(channel))).join('');
      return range(CHANNEL_SEPARATION).map((start) => stream.slice(start, start + 24));
    });
    expect(new Set(windows).size).toBe(windows.length);
  });
});

/** Neither register has a reset, and the sum feeds itself. */
const ACCUMULATOR = `kensa: 2
name: total
inputs: { x: 8 }
registers:
  X: { width: 8, in: x, reset: none }
  T: { width: 8, in: SUM, load: add, reset: none }
units:
  SUM: { width: 8, op: add, in: [T, X] }
outputs: { sum: T }
controller:
  inputs: [go]
  reset: only
  transitions:
    - { from: only, to: only, when: { go: 1 }, set: { add: 1 } }
    - { from: only, to: only, when: { go: 0 }, set: { add: 0 } }
`;

const CASES = [
  ...['gcd.c', 'median5.c', 'hard/modexp.c', 'accumulate.yaml'].map((file) => ({
    file,
    source: example(file),
  })),
  { file: 'slow diffeq.c', source: example('diffeq.c'), options: { cycles: { mul: 2 } } },
  { file: 'limiter.yaml', source: { file: 'limiter.yaml', text: UNREGISTERED_STATUS } },
  { file: 'total.yaml', source: { file: 'total.yaml', text: ACCUMULATOR } },
  ...range(Number(process.env.KENSA_PROGRAMS ?? 5)).map((seed) => ({
    file: `program ${seed}`,
    source: { file: 'program.c', text: randomProgram(100 + seed).text },
  })),
].map((own, seed) => ({ ...own, seed }));

describe.skipIf(lacks('iverilog', 'verilator')).each(someOf(CASES, 4))(
  'a random self-test of $file',
  ({ source, options, seed }) => {
    const random = new Random(seed);
    const integration = {
      asyncReset: seed % 3 === 1,
      activeLowReset: seed % 4 === 1,
      apb: seed % 5 === 2,
      holdOutputs: [undefined, 'last', 'zero'][seed % 3],
    };
    let built;
    let plain;
    let files;
    beforeAll(async () => {
      const design = await loadDesign(source, { binding: 'left-edge', ...options });
      const { subject, plan } = randomTest(design, random);
      built = buildTest(subject, plan, integration);
      plain = { ...design, settings: subject.design.settings };
      files = { 'a.v': await verilogOf(built.selfTest), 'b.v': writeTestbench(built.selfTest) };
    });

    it('is clean under Verilator', () => {
      const flags = ['--lint-only', '-Wall', '-Wno-DECLFILENAME', 'a.v'];
      expect(spawnSync('verilator', flags, { cwd: folderWith(files), encoding: 'utf8' }).stderr).toBe('');
    });

    it('applies in Verilog what its gates apply, and has their signature', () => {
      const { circuit, patterns, selfTest } = built;
      const { design, core } = selfTest;
      const bench = `${design.name}_tb`;
      const port = (name) =>
        `${bench}.dut.circuit.\\${(core.conditions[design.status.findIndex((tap) => tap.name === name)] ?? name).replace(/\[|$/, ' $&')}`;
      const inputs = [...circuit.inputs].map((net) => port(circuit.netNames[net]));
      const monitor = `module monitor; always @(posedge ${bench}.clk) $display("%b", {${inputs}}); endmodule`;
      const printed = icarus({ ...files, 'c.v': monitor }).split('\n');
      const cycles = range(patterns.count).slice(1 + core.subject.flush.cycles);
      expect(cycles.map((cycle) => printed[cycle].toUpperCase())).toEqual(
        cycles.map((cycle) => rowText(rowOf(patterns, cycle))),
      );
      expect(printed).toContain('PASS');
    });

    it('is the plain module, cycle for cycle, while test is low', () => {
      const { design, bus } = built.selfTest;
      const reset = integration.activeLowReset ? 'rst_n' : 'rst';
      const ports = portsOf(design, []).slice(1);
      const [inputs, outputs] = ['input', 'output'].map((way) =>
        ports.filter(({ direction }) => direction === way),
      );
      const connections = [
        `.clk(clk), .${reset}(rst ^ 1'b${+integration.activeLowReset})`,
        ...inputs.map(({ name }, i) => `.\\${name} (in${i})`),
      ];
      const of = (instance) => `{${outputs.map(({ name }) => `${instance}.\\${name} `)}}`;
      const testbench = `module t; reg clk = 0, rst = 1; integer differences = 0, changes = 0;
      ${inputs.map(({ width }, i) => `reg [${width - 1}:0] in${i} = 0;`).join(' ')}
      \\${design.name} one (${connections});
      ${design.name}_selftest two (${[...connections, ".test(1'b0)", ...bus.inputs.map(({ name, width }) => `.${name}(${width}'d0)`)]});
      always @(${of('one')}) changes = changes + 1;
      initial begin #1 clk = 1; #1 clk = 0; #1 clk = 1; #1 clk = 0;
        repeat (400) begin
          rst = ($random & 127) == 0;
          ${inputs.map(({ width }, i) => `in${i} = {${range(Math.ceil(width / 32)).map(() => '$random')}};`).join(' ')}
          #1 differences = differences + (${of('one')} !== ${of('two')});
          clk = 1; #1 clk = 0;
        end
        $display("%0d %0d", differences, changes > 2);
      end endmodule`;
      const verilog = writeVerilog(plain, integration);
      expect(icarus({ 'a.v': files['a.v'], 'b.v': verilog, 't.v': testbench })).toBe(
        `0 ${+(design.name !== 'total')}`,
      );
    });
  },
);

describe.skipIf(lacks('iverilog'))('the self-test that the search finds', () => {
  let result;
  beforeAll(async () => {
    result = await flow(await loadDesign(example('gcd.c'), { binding: 'left-edge', transforms: false }), {
      testCycles: 400,
    });
  });
  const verdict = (statements) =>
    icarus({
      'a.v': result.files['gcd_selftest.v'],
      'b.v': result.files['gcd_tb.v'].replace('endmodule', `${statements}\nendmodule`),
    });

  it('says PASS', () => expect(verdict('')).toBe('PASS'));

  it.each([
    ['a register bit stuck at 0', 'R1[7]', 0],
    ['an adder input stuck at 1', 'ALU1_a[3]', 1],
    ['a load signal stuck at 1', 'load_R2', 1],
    ['a state bit stuck at 0', 'state[2]', 0],
  ])('says FAIL with %s', (_, signal, value) => {
    expect(verdict(`initial force dut.circuit.${signal} = ${value};`)).toBe('FAIL');
  });

  it('names every fault by a signal that the Verilog has', () => {
    const { mission, undetected } = result.report;
    const signals = [
      ...[...mission.undetected, ...mission.testLogic.falsePass].map(({ signal }) => `dut.${signal}`),
      ...undetected.map(({ signal }) => `dut.circuit.${signal}`),
    ];
    expect(signals.length).toBeGreaterThan(50);
    expect(verdict(`wire all = ^{${signals}};`)).toBe('PASS');
  });
});
