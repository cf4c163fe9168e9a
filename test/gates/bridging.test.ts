import { expect, it } from 'vitest';
import { Gate } from '../../gates/netlist/netlist.ts';
import { rowsOf } from '../../gates/patterns/patterns.ts';
import { gradeBridges } from '../../src/atpg/bridging-tests.ts';
import { generatePatterns } from '../../src/atpg/generate.ts';
import { range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { randomNetlist, randomPatterns, settle } from '../helpers/netlists.ts';

/** The pairs of nets that some row drives apart, one by one. */
function plainPairs(netlist, rows) {
  const values = rows.map((row) => {
    const lines = [];
    settle(netlist, row, row.slice(netlist.inputs.length), (line, value) => (lines[line] = value));
    return lines;
  });
  const nets = range(netlist.types.length);
  return nets.flatMap((a) => range(a).filter((b) => values.some((lines) => lines[a] !== lines[b]))).length;
}

function twoValued(seed) {
  const netlist = randomNetlist(new Random(seed), { inputs: 5, flipFlops: 3, gates: 50 });
  return { ...netlist, types: netlist.types.map((type) => (type === Gate.Unknown ? Gate.Zero : type)) };
}

it('grades as a count of the pairs does', () => {
  for (const seed of range(20)) {
    const netlist = twoValued(seed);
    const patterns = randomPatterns(new Random(seed), 8, seed % 2 ? 3 : 140);
    expect(gradeBridges(netlist, patterns).report.detected).toBe(plainPairs(netlist, rowsOf(patterns)));
  }
});

it('splits every pair that any test does, under a tie too, and proves the others alike', async () => {
  for (const seed of range(12)) {
    const netlist = twoValued(seed);
    const tie = seed % 2 ? ['n0=1'] : [];
    const { report, patterns } = await generatePatterns(netlist, {
      model: 'bridging',
      scan: true,
      tie,
      effort: seed < 3 ? 'normal' : 'low',
    });
    const all = range(256).map((code) => range(8).map((bit) => ((code | tie.length) >> bit) & 1));
    expect(plainPairs(netlist, rowsOf(patterns))).toBe(plainPairs(netlist, all));
    expect(report).toMatchObject({ detected: plainPairs(netlist, all), aborted: 0 });
    expect(report.untestable).toBeGreaterThan(0);
  }
});

it('leaves out patterns with an X, and says so', () => {
  const netlist = twoValued(1);
  const warnings = [];
  const { report } = gradeBridges(netlist, randomPatterns(new Random(1), 8, 5, 1), ({ message }) =>
    warnings.push(message),
  );
  expect(report.detected).toBe(0);
  expect(warnings).toEqual([expect.stringContaining('5 patterns left out')]);
});
