import { beforeAll, describe, expect, it } from 'vitest';
import { blankPatterns, rowOf, rowText, X } from '../../gates/patterns/patterns.ts';
import { simulate } from '../../gates/simulate/sequential.ts';
import { lowerSelfTest } from '../../rtl/selftest/gates.ts';
import {
  CHANNEL_SEPARATION,
  channelMask,
  LFSR_16,
  LFSR_24,
  LFSR_32,
  nextState,
  parity,
  phaseShifter,
  statesFrom,
} from '../../rtl/selftest/lfsr.ts';
import { measure } from '../../rtl/selftest/measure.ts';
import { SignatureAnalysis } from '../../rtl/selftest/signature.ts';
import { coveringPass } from '../../rtl/selftest/uniform.ts';
import { flow } from '../../src/flow/flow.ts';
import { loadDesign } from '../../src/inputs.ts';
import { range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { randomVectors, runWithIcarus } from '../helpers/cosimulate.ts';
import { faultyLine, plainResponses } from '../helpers/netlists.ts';
import { example, icarus, lacks } from '../helpers/tools.ts';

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

  it.each([
    [LFSR_16, [3, 5, 17, 257]],
    [LFSR_24, [3, 5, 7, 13, 17, 241]],
    [LFSR_32, [3, 5, 17, 257, 65537]],
  ])('have the full period: %j', (lfsr, primes) => {
    const period = 2 ** lfsr.width - 1;
    expect(power(lfsr, period)).toBe(1);
    for (const prime of primes) expect(power(lfsr, period / prime)).not.toBe(1);
  });

  it('feed no two channels with one sequence a few cycles apart', () => {
    const states = statesFrom(LFSR_24, 1, CHANNEL_SEPARATION + 24);
    const windows = phaseShifter(LFSR_24, 144).flatMap((channel) => {
      const stream = states.map((state) => parity(state & channelMask(channel))).join('');
      return range(CHANNEL_SEPARATION).map((start) => stream.slice(start, start + 24));
    });
    expect(new Set(windows).size).toBe(windows.length);
  });
});

describe('the self-test logic', () => {
  let measurement;
  let analysis;
  beforeAll(async () => {
    const design = await loadDesign(example('accumulate.yaml'));
    const phases = [
      ['even', 'even', 'even'],
      ['low', 'high', 'even'],
    ];
    measurement = measure(design, { pass: coveringPass(design, {}), cycles: 45, seed: 3, phases });
    analysis = new SignatureAnalysis(measurement.selfTest, measurement.circuit, measurement.patterns);
  });

  it('as gates applies the graded patterns, and passes on the fault-free responses alone', () => {
    const { selfTest, circuit, patterns } = measurement;
    const logic = lowerSelfTest(selfTest, analysis.signature());
    const responses = simulate(circuit, patterns);
    const run = (flipped) => {
      const inputs = blankPatterns(logic.inputs.length, patterns.count + 3);
      inputs.values.fill(X);
      range(inputs.count).forEach((cycle) => rowOf(inputs, cycle).set([+(cycle === 0), 1]));
      range(patterns.count).forEach((cycle) =>
        rowOf(inputs, cycle).set(rowOf(responses, cycle), inputs.width - responses.width),
      );
      rowOf(inputs, 20)[inputs.width - 1] ^= +flipped;
      const outputs = simulate(logic, inputs);
      return range(inputs.count).map((cycle) => rowText(rowOf(outputs, cycle)));
    };
    const rows = run(false);
    expect(rows.slice(1, patterns.count)).toEqual(
      range(patterns.count)
        .slice(1)
        .map((cycle) => `${rowText(rowOf(patterns, cycle))}00`),
    );
    expect([rows.at(-1).slice(-2), run(true).at(-1).slice(-2)]).toEqual(['11', '10']);
  });

  it('finds the same aliased faults as a plain simulation, behind a compactor that cancels', async () => {
    const { circuit, patterns, stuckAt } = measurement;
    const selfTest = {
      ...measurement.selfTest,
      misr: { width: 2, taps: 3 },
      compactor: [
        [0, 2, 4, 6, 8],
        [1, 3, 5, 7, 9],
      ],
    };
    const signatureOf = (carry) => {
      const rows = plainResponses(circuit, patterns, 'x', carry).slice(1);
      const folded = (row) => row.reduce((word, bit, index) => word ^ (bit << (index % 2)), 0);
      return rows.flat().includes(X)
        ? undefined
        : rows.reduce((state, row) => nextState(selfTest.misr, state) ^ folded(row), 0);
    };
    const good = signatureOf();
    const expected = [...stuckAt.faults].filter(
      (fault, i) => stuckAt.firstDetection[i] >= 0 && signatureOf(faultyLine(fault, 'stuck-at')) === good,
    );
    expect(expected.length).toBeGreaterThan(20);
    const [{ aliased }] = await new SignatureAnalysis(selfTest, circuit, patterns).escapes([stuckAt]);
    expect(aliased).toEqual(expected);
  });
});

describe.skipIf(lacks('iverilog'))('the emitted self-test under Icarus', () => {
  let result;
  beforeAll(
    async () =>
      (result = await flow(await loadDesign(example('gcd.c'), { binding: 'left-edge' }), {
        testCycles: 400,
        observe: 2,
      })),
  );
  const verdict = (verilog) => icarus({ 'a.v': verilog, 'b.v': result.files['gcd_tb.v'] });

  it('says PASS', () => expect(verdict(result.files['gcd_selftest.v'])).toBe('PASS'));

  it.each([
    ['a register bit stuck at 0', /R1 <= R1_in;/, "R1 <= R1_in & 16'hff7f;"],
    [
      'an adder input stuck at 1',
      /assign ALU1 = \{1'd0, ALU1_a\}/,
      "assign ALU1 = {1'd0, ALU1_a | 16'h0008}",
    ],
    ['a load signal stuck at 1', /else if \(load_R2\) /, 'else '],
    ['a wrong next state', /next_state = S_TEST15;/, 'next_state = S_TEST16;'],
  ])('says FAIL with %s', (_, good, faulty) => {
    expect(result.files['gcd_selftest.v']).toMatch(good);
    expect(verdict(result.files['gcd_selftest.v'].replace(good, faulty))).toBe('FAIL');
  });

  it('applies exactly the pattern file', () => {
    const inputs = [...result.files['gcd.bench'].matchAll(/INPUT\((.*)\)/g)].map(([, name]) => name);
    const port = (name) =>
      `gcd_tb.dut.circuit.${name}${result.design.status.some((tap) => tap.name === name) ? '_condition' : ''}`;
    const monitor = `module monitor; always @(posedge gcd_tb.clk) $display("%b", {${inputs.map(port)}}); endmodule`;
    const printed = icarus({
      'a.v': result.files['gcd_selftest.v'],
      'b.v': result.files['gcd_tb.v'],
      'c.v': monitor,
    }).split('\n');
    const rows = result.files['gcd.pat'].trim().split('\n').slice(2);
    expect(rows).toHaveLength(result.report.cycles);
    expect(printed.slice(1, 1 + rows.length)).toEqual(rows);
  });

  it('behaves as the plain module while test is low', () => {
    const gcd = (a, b) => (b === 0n ? a : gcd(b, a % b));
    const vectors = randomVectors(new Random(1), [16, 16], 60).filter(([a, b]) => a < 500n === b < 500n);
    const expected = vectors.map(([a, b]) => [gcd(a, b)]);
    const wrapped = { module: 'gcd_selftest', extraPorts: [".test(1'b0)"] };
    expect(runWithIcarus(result.design, result.files['gcd.v'], vectors)).toEqual(expected);
    expect(runWithIcarus(result.design, result.files['gcd_selftest.v'], vectors, wrapped)).toEqual(expected);
  });
});
