import { describe, expect, it } from 'vitest';
import { faultKind, lineName, listFaults } from '../../gates/faults/faults.ts';
import { MissionFaults, tiedOffFaults } from '../../gates/mission/faults.ts';
import { SafeProver } from '../../gates/mission/safe.ts';
import { DRAWS, sampleOf } from '../../gates/mission/verdict.ts';
import { Gate } from '../../gates/netlist/netlist.ts';
import { loadNetlist } from '../../src/inputs/netlists.ts';
import { range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { randomNetlist, settle } from '../helpers/netlists.ts';
import { someOf } from '../helpers/tools.ts';

/** The first input is the reset, the second is `test`, and every output is functional. */
function circuitOf(netlist, more = {}) {
  const functional = range(netlist.outputs.length);
  return { netlist, reset: 0, resetLevel: 1, test: 1, quiet: [], functional, ...more };
}

const benchCircuit = async (text, more) => circuitOf(await loadNetlist({ file: 'c.bench', text }), more);
const nameOf = ({ netlist }, fault) => `${lineName(netlist, fault >> 1)} ${faultKind(fault, 'stuck-at')}`;
const vectors = (width) => range(2 ** width).map((value) => range(width).map((bit) => (value >> bit) & 1));

async function provenSafe(circuit) {
  const prover = new SafeProver(circuit, new MissionFaults(circuit));
  return [...(await prover.prove([...listFaults(circuit.netlist, 'transition')]))];
}

/**
 * Searches all states of the pair of machines for an output that differs. The line may be stuck or not in each cycle,
 * which covers transition faults. Both machines start from what one cycle of reset leaves in the faulty one, and that
 * must be a state that the good one has too in the flip-flops that its reset makes known.
 */
function canShow(circuit, fault) {
  const { netlist } = circuit;
  const { idle } = new MissionFaults(circuit);
  const carries = [undefined, (line, value) => (line === fault >> 1 ? fault & 1 : value)];
  const rows = vectors(netlist.inputs.length).filter((row) => row[1] === 0);
  const unknownState = [...netlist.flipFlops].map((net) => idle[net]);
  const known = settle(netlist, [1, 0, ...rows[0].slice(2).fill(2)], unknownState).state;
  const fits = (state, wanted) =>
    state.every((value, place) => wanted[place] === 2 || wanted[place] === value);
  const starts = vectors(unknownState.length)
    .filter((state) => fits(state, unknownState))
    .flatMap((state) =>
      rows
        .filter(([reset]) => reset)
        .flatMap((row) => carries.map((carry) => settle(netlist, row, state, carry).state)),
    );
  if (!starts.every((state) => fits(state, known))) return true;
  const pairs = new Map(starts.map((state) => [`${state};${state}`, [state, state]]));
  for (const [good, faulty] of pairs.values()) {
    for (const row of rows) {
      const expected = settle(netlist, row, good);
      for (const actual of carries.map((carry) => settle(netlist, row, faulty, carry))) {
        if (`${actual.outputs}` !== `${expected.outputs}`) return true;
        pairs.set(`${expected.state};${actual.state}`, [expected.state, actual.state]);
      }
    }
  }
  return false;
}

/** Random logic whose flip-flops mostly have a reset, as a bench file. */
function randomMachine(random) {
  const { types, firstPin, pinNets, outputs } = randomNetlist(random, { gates: 24 });
  const names = ['', 'DFF', 'gnd', 'vdd', 'vdd', 'BUFF', 'NOT', 'AND', 'NAND', 'OR', 'NOR', 'XOR', 'XNOR'];
  const lines = [...types].map((type, net) => {
    const fanin = [...pinNets.subarray(firstPin[net], firstPin[net + 1])].map((own) => `n${own}`);
    if (type === Gate.Input) return `INPUT(n${net})`;
    if (type === Gate.FlipFlop && random.chance(0.8)) {
      return `d${net} = NOR(n0, ${fanin})\nn${net} = DFF(d${net})`;
    }
    return `n${net} = ${names[type]}${fanin.length > 0 ? `(${fanin})` : ''}`;
  });
  return [...lines, ...new Set([...outputs].map((net) => `OUTPUT(n${net})`))].join('\n');
}

/** `a` and `b` count 00, 10, 01, so `both` is never high after a reset. */
const RING = `INPUT(rst)\nINPUT(test)\nINPUT(x)\nOUTPUT(y)\nOUTPUT(z)
na = NOT(a)\nda = NOR(rst, a, b)\ndb = NOR(rst, na)\na = DFF(da)\nb = DFF(db)
both = AND(a, b)\ny = OR(both, x)\nxa = AND(x, a)\nz = OR(a, xa)\n`;

describe('faults that are proven safe', () => {
  it('never show in an exhaustive search of random machines', async () => {
    let afterReset = 0;
    for (const seed of someOf(range(40), 8)) {
      const circuit = await benchCircuit(randomMachine(new Random(seed)));
      const safe = await provenSafe(circuit);
      const showing = safe.filter((fault) => canShow(circuit, fault));
      expect(
        showing.map((fault) => nameOf(circuit, fault)),
        `seed ${seed}`,
      ).toEqual([]);
      afterReset += safe.length - (await provenSafe({ ...circuit, hasOtherClocks: true })).length;
    }
    expect(afterReset).toBeGreaterThan(5);
  }, 120_000);

  it('are redundant, or act only in states that cannot be reached', async () => {
    const circuit = await benchCircuit(RING);
    const safe = (await provenSafe(circuit)).map((fault) => nameOf(circuit, fault));
    expect(safe).toEqual(expect.arrayContaining(['xa stuck-at-0', 'both stuck-at-0']));
    const showing = [...listFaults(circuit.netlist, 'transition')].filter((fault) => canShow(circuit, fault));
    expect(showing.map((fault) => nameOf(circuit, fault))).toContain('both stuck-at-1');
    expect(safe).toHaveLength(listFaults(circuit.netlist, 'transition').length - showing.length);
  });

  it('rest on no reachable states where there are several clocks', async () => {
    const circuit = await benchCircuit(RING, { hasOtherClocks: true });
    const safe = (await provenSafe(circuit)).map((fault) => nameOf(circuit, fault));
    expect(safe).toContain('xa stuck-at-0');
    expect(safe).not.toContain('both stuck-at-0');
  });

  it('include none that spoils a reset, though the flip-flop is never set after it', async () => {
    const circuit = await benchCircuit(
      'INPUT(rst)\nINPUT(test)\nOUTPUT(y)\nrun = NOT(rst)\nd = AND(run, q)\nq = DFF(d)\ny = BUFF(q)\n',
    );
    const safe = (await provenSafe(circuit)).map((fault) => nameOf(circuit, fault));
    expect(safe).toContain('d stuck-at-0');
    expect(safe).not.toContain('run stuck-at-1');
  });

  it('include none that lets an undriven net through', async () => {
    const { netlist } = await benchCircuit(
      'INPUT(rst)\nINPUT(test)\nINPUT(x)\nOUTPUT(y)\nu = vdd\nnx = NOT(x)\nshut = AND(x, nx)\ny = AND(shut, u)\n',
    );
    const types = netlist.types.map((type) => (type === Gate.One ? Gate.Unknown : type));
    const circuit = circuitOf({ ...netlist, types });
    const safe = (await provenSafe(circuit)).map((fault) => nameOf(circuit, fault));
    expect(safe).toContain('shut stuck-at-0');
    expect(safe).not.toContain('shut stuck-at-1');
  });
});

/** `a` enters through `shut`, and `q` leaves through `y`. `scan` is tied low. */
const WRAPPED = `INPUT(rst)\nINPUT(test)\nINPUT(a)\nINPUT(scan)\nOUTPUT(y)\nOUTPUT(z)
busy = DFF(test)\nidle = NOT(busy)\nshut = AND(a, idle)\npattern = AND(busy, q)\nshifted = AND(scan, y)
d = OR(shut, pattern, shifted)\nq = DFF(d)\ny = NOT(q)\nz = AND(q, rst)\n`;

it('the boundary is the ports, the gate that shuts one out, and the last branch to an output', async () => {
  const circuit = await benchCircuit(WRAPPED, { quiet: [3] });
  const faults = new MissionFaults(circuit);
  const boundary = [...faults.list('transition').mission].filter((fault) => faults.isBoundary(fault));
  const lines = new Set(boundary.map((fault) => lineName(circuit.netlist, fault >> 1)));
  expect([...lines].sort()).toEqual(['a', 'shut', 'y->output#0']);
});

it('a scan path that is tied off is no part of the test logic', async () => {
  const circuit = await benchCircuit(WRAPPED, { quiet: [3] });
  const tiedOff = [...listFaults(circuit.netlist, 'transition')].filter(tiedOffFaults(circuit));
  expect(tiedOff.map((fault) => nameOf(circuit, fault)).sort()).toEqual([
    'scan stuck-at-0',
    'shifted stuck-at-0',
    'y->shifted stuck-at-0',
    'y->shifted stuck-at-1',
  ]);
});

it("the final sample shares with the search's only what chance gives", () => {
  const faults = Int32Array.from(range(10_000));
  const tuned = new Set(sampleOf(faults, 1000));
  const shared = sampleOf(faults, 1000, DRAWS.final).filter((fault) => tuned.has(fault));
  expect(shared.length).toBeGreaterThan(60);
  expect(shared.length).toBeLessThan(140);
});
