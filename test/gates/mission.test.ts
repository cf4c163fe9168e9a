import { describe, expect, it } from 'vitest';
import { faultKind, lineName, listFaults } from '../../gates/faults/faults.ts';
import { missionCoverageOf } from '../../gates/mission/coverage.ts';
import { MissionFaults } from '../../gates/mission/faults.ts';
import { Judge } from '../../gates/mission/verdict.ts';
import { Gate } from '../../gates/netlist/netlist.ts';
import { observing, sight } from '../../gates/simulate/dropping.ts';
import { endsHigh } from '../../gates/simulate/free-runs.ts';
import { compile } from '../../gates/simulate/xag.ts';
import { loadNetlist } from '../../src/inputs/netlists.ts';
import { range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { wilsonInterval } from '../../support/statistics.ts';
import { faultyLine, randomNetlist, settle } from '../helpers/netlists.ts';

describe.each(['stuck-at', 'transition'])('a free run with %s faults', (model) => {
  /** In the first cycle no line is late. */
  function plainRun(netlist, run, fault) {
    const carry = fault === undefined ? undefined : faultyLine(fault, model);
    let { state } = run;
    return range(run.cycles).map((cycle) => {
      const inputs = run.inputs[cycle];
      const late = settle(netlist, inputs, state, carry);
      const next = cycle === 0 && model === 'transition' ? settle(netlist, inputs, state) : late;
      state = next.state;
      return next.outputs;
    });
  }

  function drawn(seed) {
    const random = new Random(seed);
    const given = randomNetlist(random, { gates: seed === 0 ? 200 : 40 });
    const netlist = { ...given, types: given.types.map((type) => (type === Gate.Unknown ? Gate.One : type)) };
    const bits = (count) => Uint8Array.from(range(count), () => random.below(2));
    const runs = range(2).map(() => ({
      cycles: 9,
      state: bits(4),
      inputs: range(9).map(() => bits(4)),
      unknown: 0,
      model,
    }));
    return { netlist, runs, faults: listFaults(netlist, model) };
  }

  it.each(range(6))('ends in lockstep as two plain ones do, on netlist %i', async (seed) => {
    const { netlist, runs, faults } = drawn(seed);
    const lasts = [...faults].map((fault) => runs.map((run) => plainRun(netlist, run, fault).at(-1)));
    for (const output of range(3)) {
      const ends = await endsHigh(compile(netlist), { runs, faults, outputs: [output] }, {});
      expect([...ends]).toEqual(lasts.map(([one, other]) => one[output] + other[output]));
    }
  });

  it.each(model === 'stuck-at' ? range(6) : [])(
    'drops each fault where a plain one first shows it, on netlist %i',
    (seed) => {
      const { netlist, runs, faults } = drawn(seed);
      const xag = compile(netlist);
      const taps = [...netlist.outputs]
        .slice(0, 3)
        .map((_, output) => 2 * (xag.nodes - xag.flipFlops - xag.outputs + output));
      const good = plainRun(netlist, runs[0]);
      const firstAt = (fault, output) =>
        plainRun(netlist, runs[0], fault).findIndex(
          (row, cycle) => cycle >= 2 && row[output] !== good[cycle][output],
        );
      const { first } = sight(observing(xag, taps), runs[0], faults, { from: 2, watched: 2 });
      expect([...first]).toEqual([...faults].map((fault) => firstAt(fault, 0)));
    },
  );
});

/** `y` is the design. Its test inverts `q` once, and passes if `q` is then 1. */
const TINY = `INPUT(rst)\nINPUT(test)\nINPUT(a)\nOUTPUT(done)\nOUTPUT(pass)\nOUTPUT(y)
run = NOT(rst)\nuse = NOT(test)\nport = AND(a, use)\nd = OR(port, test)\nnext = AND(d, run)\nq = DFF(next)\ny = BUFF(q)
go = AND(test, run)\ndone = DFF(go)\npass = AND(q, done)\n`;

describe('mission faults', () => {
  const tiny = async () => {
    const netlist = await loadNetlist({ file: 'tiny.bench', text: TINY });
    return { netlist, reset: 0, resetLevel: 1, test: 1, quiet: [], done: 0, pass: 1, functional: [2] };
  };
  const named = ({ netlist }, faults) =>
    [...faults].map((fault) => `${lineName(netlist, fault >> 1)} ${faultKind(fault, 'stuck-at')}`);

  it('are those that can reach the output while test is low', async () => {
    const circuit = await tiny();
    const { mission, testLogic } = new MissionFaults(circuit).list('stuck-at');
    expect(named(circuit, mission)).toEqual(
      expect.arrayContaining(['q stuck-at-0', 'test stuck-at-1', 'y stuck-at-1']),
    );
    expect(named(circuit, testLogic)).toEqual(
      expect.arrayContaining(['test stuck-at-0', 'pass stuck-at-1', 'q->pass stuck-at-1']),
    );
  });

  it('are caught only by the verdict, and those at the ports are counted apart', async () => {
    const circuit = await tiny();
    const judge = new Judge(circuit, 1);
    const lists = judge.faults.list('stuck-at');
    const judgement = await judge.judge('stuck-at', lists.mission);
    const outcomes = Object.fromEntries(
      named(circuit, judgement.faults).map((name, i) => [name, judgement.outcomes[i]]),
    );
    expect(outcomes).toMatchObject({
      'q stuck-at-0': 'caught',
      'q stuck-at-1': 'missed',
      'y stuck-at-0': 'missed',
      'a stuck-at-1': 'at port',
    });
    const { faults, atPorts } = missionCoverageOf(judgement);
    expect(faults + atPorts).toBe(lists.mission.length);
    const falsePasses = await judge.falsePasses(await judge.judge('stuck-at', lists.testLogic), judgement);
    expect(named(circuit, falsePasses)).toContain('pass stuck-at-1');
    expect(named(circuit, falsePasses)).not.toContain('done->pass stuck-at-1');
  });
});

it("gives Wilson's interval", () => {
  // Newcombe's worked example, in "Two-sided confidence intervals for the single proportion".
  const { low, high } = wilsonInterval(81, 263);
  expect([low.toFixed(2), high.toFixed(2)]).toEqual(['25.53', '36.62']);
});
