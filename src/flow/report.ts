import { faultKind, type FaultModel, lineName, originOfFault } from '../../gates/faults/faults.ts';
import { areaByOrigin, countGates, totalArea } from '../../gates/netlist/netlist.ts';
import { type Coverage, coverageOf } from '../../gates/simulate/grade.ts';
import { explainMisses, type MissCause } from '../../gates/simulate/misses.ts';
import type { Estimate } from '../../gates/simulate/tracer.ts';
import { countDontCares } from '../../rtl/design/control-table.ts';
import { type Design, elementsOfKind } from '../../rtl/design/design.ts';
import { signalText } from '../../rtl/design/signal-text.ts';
import { CONTROLLER } from '../../rtl/lower/controller.ts';
import { lowerDesign } from '../../rtl/lower/lower.ts';
import { estimateCoverage } from '../../rtl/selftest/estimator.ts';
import { lowerSelfTest, type Part, PARTS } from '../../rtl/selftest/gates.ts';
import type { Measurement } from '../../rtl/selftest/measure.ts';
import { appliedSequence } from '../../rtl/selftest/plan.ts';
import type { Escapes } from '../../rtl/selftest/signature.ts';
import { sequentialDepth } from '../../rtl/testability/depth.ts';
import { analyseSymbols, type SymbolicTestability } from '../../rtl/testability/testability.ts';
import { groupBy, range, sum } from '../../support/collections.ts';
import { percent } from '../../support/statistics.ts';
import { countText, plural } from '../../support/text.ts';
import { type Advice, adviceFor } from './advice.ts';
import type { ChosenTest } from './choose-test.ts';
import { type FlowOptions, weightsText } from './options.ts';
import type { TopUp } from './top-up.ts';

export interface FaultEntry {
  readonly model: FaultModel;
  /** A net of the `.bench` file, or `net->gate` for a branch. */
  readonly line: string;
  readonly kind: string;
  /** Of an undetected fault. `only X` is a potential detection. */
  readonly cause?: MissCause;
  readonly element: string;
  /** The C lines that the element serves. */
  readonly lines: readonly string[];
}

export interface ElementCoverage {
  readonly faults: number;
  readonly detected: number;
  readonly coverage: number;
}

export interface ElementReport {
  readonly name: string;
  readonly kind: string;
  /** Both absent for the controller. */
  readonly executions?: number;
  readonly efrt?: number;
  readonly stuckAt: ElementCoverage;
  readonly transition: ElementCoverage;
  readonly lines: readonly string[];
}

export interface FlowReport {
  readonly name: string;
  readonly cycles: number;
  /** In hexadecimal. */
  readonly signature: string;
  readonly stuckAt: Coverage;
  readonly transition: Coverage;
  readonly testableRatio: number;
  readonly efrt: number;
  /** By critical path tracing. */
  readonly estimate: Estimate;
  /** Logic gates and flip-flops, without the self-test logic. */
  readonly gates: number;
  readonly states: number;
  readonly sequentialDepth: number;
  /** The area of the self-test logic, as a percentage of the design's. */
  readonly overhead: number;
  readonly overheadGates: number;
  readonly overheadByPart: Readonly<Record<Part, number>>;
  /** The choices that were made, each under the name of the option that pins it. */
  readonly test: {
    readonly n?: number;
    readonly k?: number;
    readonly romSteps: number;
    readonly extraSequences: number;
    readonly resets: number;
    readonly fill: string;
    readonly dontCares: number;
    readonly lfsrSeed: number;
    readonly weights: string;
    readonly observe: readonly string[];
  };
  /** The RAMs, which the test bypasses. Their cells are not tested, and no figure here counts them. */
  readonly untestedRams: readonly {
    readonly name: string;
    readonly width: number;
    readonly depth?: number;
    readonly isPort: boolean;
  }[];
  readonly advice: readonly Advice[];
  readonly elements: readonly ElementReport[];
  readonly undetected: readonly FaultEntry[];
  /** Detected at the outputs, but with the fault-free signature. */
  readonly aliased: readonly FaultEntry[];
  /** Detected at the outputs, but with a signature that depends on the power-on state. */
  readonly unknownSignature: readonly FaultEntry[];
  /** The same test on Yosys's netlist, if that was asked for. */
  readonly yosys?: { readonly gates: number; readonly stuckAt: Coverage; readonly transition: Coverage };
  readonly topUp?: TopUp;
}

export interface FlowFindings {
  readonly original: Design;
  readonly chosen: ChosenTest;
  readonly measurement: Measurement;
  readonly signature: bigint;
  /** For stuck-at faults, then for transition faults. */
  readonly escapes: readonly Escapes[];
  readonly yosys: FlowReport['yosys'];
  readonly topUp?: TopUp;
  readonly options: FlowOptions;
}

export function reportOf({
  original,
  chosen,
  measurement,
  signature,
  escapes,
  yosys,
  topUp,
  options,
}: FlowFindings): FlowReport {
  const { selfTest, circuit, patterns, stuckAt, transition } = measurement;
  const { design, plan } = selfTest;
  const symbolic = analyseSymbols(design, appliedSequence(selfTest));
  const plain = lowerDesign(design);
  const added = lowerSelfTest(selfTest, signature);
  const areas = areaByOrigin(added);
  const overheadOf = (part: Part): number => percent(areas.get(part) ?? 0, totalArea(plain));
  const escaped = (kind: keyof Escapes): FaultEntry[] =>
    [stuckAt, transition].flatMap(({ model }, index) =>
      faultEntries(measurement, model, escapes[index][kind]),
    );
  const [missedStuckAt, missedTransition] = [stuckAt, transition].map((grading) => {
    const misses = explainMisses(circuit, patterns, grading);
    return faultEntries(measurement, grading.model, misses.keys(), misses);
  });
  return {
    name: design.name,
    cycles: plan.cycles,
    signature: signature.toString(16).padStart(selfTest.misr.width / 4, '0'),
    stuckAt: coverageOf(stuckAt),
    transition: coverageOf(transition),
    testableRatio: symbolic.testableRatio,
    efrt: symbolic.efrt,
    estimate: estimateCoverage(circuit, patterns),
    gates: countGates(plain),
    states: design.controller.states.length,
    sequentialDepth: sequentialDepth(design),
    overhead: sum(PARTS.map(overheadOf)),
    overheadGates: countGates(added),
    overheadByPart: Object.fromEntries(PARTS.map((part) => [part, overheadOf(part)])) as Record<Part, number>,
    test: {
      ...chosen.covering,
      romSteps: plan.pass.length,
      extraSequences: chosen.extraSequences,
      resets: chosen.resets,
      fill: chosen.fill,
      dontCares: countDontCares(original),
      lfsrSeed: plan.seed,
      weights: weightsText(plan.phases, design),
      observe: design.probes.map((bit) => signalText([bit], design.elements)),
    },
    untestedRams: elementsOfKind(design, 'memory').map(({ name, width, depth, isPort }) => ({
      name,
      width,
      depth,
      isPort,
    })),
    yosys,
    topUp,
    advice: adviceFor(measurement, missedStuckAt, options),
    elements: elementReports(measurement, symbolic),
    undetected: [...missedStuckAt, ...missedTransition],
    aliased: escaped('aliased'),
    unknownSignature: escaped('unknown'),
  };
}

function faultEntries(
  { circuit, selfTest }: Measurement,
  model: FaultModel,
  faults: Iterable<number>,
  causes?: ReadonlyMap<number, MissCause>,
): FaultEntry[] {
  const linesOf = new Map(selfTest.design.elements.map(({ name, lines }) => [name, lines]));
  return [...faults].map((fault) => {
    const element = originOfFault(circuit, fault);
    return {
      model,
      line: lineName(circuit, fault >> 1),
      kind: faultKind(fault, model),
      cause: causes?.get(fault),
      element,
      lines: linesOf.get(element) ?? [],
    };
  });
}

function elementReports(
  { circuit, selfTest, stuckAt, transition }: Measurement,
  symbolic: SymbolicTestability,
): ElementReport[] {
  const [stuckAtOf, transitionOf] = [stuckAt, transition].map(({ faults, firstDetection }) => {
    const members = groupBy(range(faults.length), (index) => originOfFault(circuit, faults[index]));
    return (name: string): ElementCoverage => {
      const own = members.get(name) ?? [];
      const detected = own.filter((index) => firstDetection[index] >= 0).length;
      return { faults: own.length, detected, coverage: percent(detected, own.length) };
    };
  });
  const coverages = (name: string): Pick<ElementReport, 'stuckAt' | 'transition'> => ({
    stuckAt: stuckAtOf(name),
    transition: transitionOf(name),
  });
  const datapath = selfTest.design.elements.map(({ name, kind, lines = [] }) => {
    return {
      name,
      kind,
      executions: symbolic.executions[name],
      efrt: symbolic.efrtByElement[name],
      ...coverages(name),
      lines,
    };
  });
  return [...datapath, { name: CONTROLLER, kind: CONTROLLER, ...coverages(CONTROLLER), lines: [] }];
}

export function untestedRamsText({ untestedRams }: FlowReport): string {
  const sizes = untestedRams.map(
    ({ name, width, depth, isPort }) =>
      `${name} (${depth ? `${countText(depth)} x ` : ''}${plural(width, 'bit')}${isPort ? ', a port' : ''})`,
  );
  return `The cells of ${sizes.join(', ')} are not tested: the test bypasses every RAM.`;
}
