import { faultKind, type FaultModel, lineName } from '../../gates/faults/faults.ts';
import {
  type FaultOutcome,
  Judge,
  type Judgement,
  type MissionCoverage,
  missionCoverageOf,
} from '../../gates/mission/verdict.ts';
import { countGates, type Netlist } from '../../gates/netlist/netlist.ts';
import type { Spreading } from '../../support/tasks/tasks.ts';
import { checkedCycles, type PortOptions, portsOf } from './signoff-ports.ts';

export interface SignoffOptions extends Spreading, PortOptions {
  /** Simulate at most this many faults of each list, drawn at random. Default: all. */
  readonly sample?: number;
}

export interface SignoffFault {
  readonly line: string;
  readonly kind: string;
  readonly model: FaultModel;
  /** Whether it can spoil the design's work, or only the test. */
  readonly scope: 'mission' | 'test logic';
  readonly result: FaultOutcome | 'false pass';
}

export interface SignoffReport {
  readonly name: string;
  readonly gates: number;
  /** The test's length, as `flow` counts it. */
  readonly cycles: number;
  readonly mission: {
    readonly stuckAt: MissionCoverage;
    readonly transition: MissionCoverage;
    readonly testLogic: MissionCoverage & {
      readonly falsePass: readonly Pick<SignoffFault, 'line' | 'kind'>[];
    };
  };
}

/** Grades a final netlist of `NAME_selftest` at its verdict. It refuses one that does not pass without a fault. */
export async function signoff(
  netlist: Netlist,
  options: SignoffOptions = {},
): Promise<{ report: SignoffReport; faults: SignoffFault[] }> {
  const { sample = Infinity } = options;
  const circuit = portsOf(netlist, options);
  const cycles = checkedCycles(circuit);
  const judge = new Judge(circuit, cycles, options);
  const lists = judge.faults.list('stuck-at');
  const [stuckAt, testLogic, transition] = [
    await judge.judge('stuck-at', lists.mission, sample),
    await judge.judge('stuck-at', lists.testLogic, sample),
    await judge.judge('transition', judge.faults.list('transition').mission, sample),
  ];
  const falsePasses = new Set(await judge.falsePasses(testLogic, stuckAt));
  const rowsOf = ({ model, faults, outcomes }: Judgement, scope: SignoffFault['scope']): SignoffFault[] =>
    Array.from(faults, (fault, index) => ({
      line: lineName(netlist, fault >> 1),
      kind: faultKind(fault, model),
      model,
      scope,
      result: scope === 'test logic' && falsePasses.has(fault) ? 'false pass' : outcomes[index],
    }));
  const faults = [
    ...rowsOf(stuckAt, 'mission'),
    ...rowsOf(testLogic, 'test logic'),
    ...rowsOf(transition, 'mission'),
  ];
  const falsePass = faults
    .filter(({ result }) => result === 'false pass')
    .map(({ line, kind }) => ({ line, kind }));
  const mission = {
    stuckAt: missionCoverageOf(stuckAt),
    transition: missionCoverageOf(transition),
    testLogic: { ...missionCoverageOf(testLogic), falsePass },
  };
  return { report: { name: netlist.name, gates: countGates(netlist), cycles: cycles - 1, mission }, faults };
}
