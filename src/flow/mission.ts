import {
  faultKind,
  type FaultModel,
  lineName,
  originOfFault,
  placeOfLine,
} from '../../gates/faults/faults.ts';
import { isOutputWire } from '../../gates/mission/faults.ts';
import {
  type Judgement,
  type MissionCoverage,
  missionCoverageOf,
  powerOnPatterns,
} from '../../gates/mission/verdict.ts';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import { explainMisses, type MissCause } from '../../gates/simulate/misses.ts';
import type { Design } from '../../rtl/design/design.ts';
import { range } from '../../support/collections.ts';
import { inMulticycleUnit, type JudgedTest } from './measure.ts';

export interface FaultEntry<Cause = MissCause> {
  readonly model: FaultModel;
  /** A net, or `net->gate` for a branch. A net is named after the bit of the Verilog that it carries or leads to. */
  readonly line: string;
  /** That bit, as the Verilog names it. */
  readonly signal: string;
  readonly kind: string;
  /** Of an undetected fault. `only X` is a potential detection. */
  readonly cause?: Cause;
  readonly element: string;
  /** The source lines that the element serves. */
  readonly lines: readonly string[];
}

/** `output wire`: the last stretch to an output port, which lies beyond every signature. */
export type MissionCause = MissCause | 'output wire';

/** The whole module, judged at its verdict. */
export interface MissionReport {
  readonly stuckAt: MissionCoverage;
  /** Outside multicycle units. */
  readonly transition: MissionCoverage;
  readonly multicycleTransition?: MissionCoverage;
  readonly target: number;
  readonly meetsTarget: boolean;
  /** The stuck-at faults that cannot spoil the design's work. */
  readonly testLogic: MissionCoverage & {
    /** Those under which a faulty chip passes. */
    readonly falsePass: readonly FaultEntry[];
  };
  /** Those that count as missed. */
  readonly undetected: readonly FaultEntry<MissionCause>[];
}

export function faultEntry(
  design: Design,
  netlist: Netlist,
  model: FaultModel,
  fault: number,
): FaultEntry<never> {
  const element = originOfFault(netlist, fault);
  const { net, sink } = placeOfLine(netlist, fault >> 1);
  return {
    model,
    line: lineName(netlist, fault >> 1),
    signal: netlist.netNames[sink?.gate ?? net].replace(/(\.(n|d|\d+))+$/, '').replace(/\.q\b/, ''),
    kind: faultKind(fault, model),
    element,
    lines: design.elements.find(({ name }) => name === element)?.lines ?? [],
  };
}

export async function missionReport(
  test: JudgedTest,
  transition: Judgement,
  testLogic: Judgement,
  target: number,
): Promise<MissionReport> {
  const { written, judge, stuckAt } = test;
  const isSlow = inMulticycleUnit(test);
  const slow = missionCoverageOf(transition, isSlow);
  const falsePass = (await judge.falsePasses(testLogic, stuckAt)).map((fault) =>
    faultEntry(written.design, written.circuit.netlist, 'stuck-at', fault),
  );
  return {
    stuckAt: missionCoverageOf(stuckAt),
    transition: missionCoverageOf(transition, (fault) => !isSlow(fault)),
    ...(slow.faults > 0 && { multicycleTransition: slow }),
    target,
    meetsTarget: missionCoverageOf(stuckAt).coverage >= target,
    testLogic: { ...missionCoverageOf(testLogic), falsePass },
    undetected: [stuckAt, transition].flatMap((judgement) => missesOf(test, judgement)),
  };
}

function missesOf(
  { selfTest, written: { circuit, design } }: JudgedTest,
  { model, faults, outcomes }: Judgement,
): FaultEntry<MissionCause>[] {
  const missed = range(faults.length).filter((index) => ['missed', 'unknown'].includes(outcomes[index]));
  const causes = explainMisses(circuit.netlist, powerOnPatterns(circuit, selfTest.controller.cycles + 1), {
    model,
    faults: Int32Array.from(missed, (index) => faults[index]),
    firstDetection: Int32Array.from(missed, () => -1),
    potential: Uint8Array.from(missed, (index) => +(outcomes[index] === 'unknown')),
  });
  return [...causes].map(([fault, cause]) => ({
    ...faultEntry(design, circuit.netlist, model, fault),
    cause: isOutputWire(circuit.netlist, fault) ? 'output wire' : cause,
  }));
}
