import type { Judgement } from '../../gates/mission/verdict.ts';
import { type Design, elementsOfKind, evaluationOrder } from '../../rtl/design/design.ts';
import { type Element, legsOf, operatorsOf } from '../../rtl/design/elements.ts';
import { isComparison } from '../../rtl/design/operators.ts';
import { signalText } from '../../rtl/design/signal-text.ts';
import type { SpecialClocking } from '../../rtl/import/import.ts';
import type { SideEffects } from './side-effects.ts';
import { isTestOrigin } from '../../rtl/selftest/plan.ts';
import {
  type BypassedPart,
  type ModuleClock,
  type ModuleReset,
  portBitName,
} from '../../rtl/design/user-module.ts';
import { sourcesOf, wire } from '../../rtl/design/wiring.ts';
import type { Equivalence } from '../../rtl/check/equivalence.ts';
import type { SimulationResult } from '../../rtl/check/simulation.ts';
import { findMachines, StateMachine } from '../../rtl/import/machines.ts';
import { type PointWorth, worthOfPoints } from '../../rtl/search/worth.ts';
import { SelfTest } from '../../rtl/selftest/self-test.ts';
import { groupBy, range, unique } from '../../support/collections.ts';
import type { TestedModule } from './module-ways.ts';
import type { JudgedTest } from './measure.ts';
import { weightsText } from '../../rtl/search/options.ts';
import {
  coverageByElement,
  type ElementCoverage,
  type FlowReport,
  overheadOf,
  signatureText,
} from './report.ts';

/** Mission coverage of the gates of some elements. */
export interface PartReport {
  readonly name: string;
  readonly lines: readonly string[];
  readonly stuckAt: ElementCoverage;
  readonly transition: ElementCoverage;
}

export interface StatusReport {
  readonly name: string;
  readonly lines: readonly string[];
  /** `forced`: a control point changes it at random. */
  readonly treatment: 'forced' | 'observed' | 'forced and observed' | 'left';
}

export interface TestPointReport extends PointWorth {
  /** What it does, and to which bits. */
  readonly name: string;
  readonly lines: readonly string[];
}

export interface CrossingReport {
  readonly signal: string;
  /** The clock that it comes from, unless it comes from several or from what the test goes round. */
  readonly from?: string;
  readonly to: string;
  readonly lines: readonly string[];
}

export interface ModuleReport
  extends
    SideEffects,
    Pick<
      FlowReport,
      | 'name'
      | 'cycles'
      | 'signature'
      | 'mission'
      | 'gates'
      | 'overhead'
      | 'overheadByPart'
      | 'area'
      | 'advice'
    > {
  readonly flipFlops: number;
  /** The clock that the ports of the test belong to, and the reset that starts it. */
  readonly clock: ModuleClock;
  readonly reset: ModuleReset;
  /** Each further pair of a clock and an edge, which has test logic of its own. */
  readonly otherDomains: readonly ModuleClock[];
  readonly otherResets: readonly ModuleReset[];
  /** The paths that are cut during the test, and so are not tested. */
  readonly crossings: readonly CrossingReport[];
  readonly clocking: Omit<SpecialClocking, 'running'>;
  /** The registers that the reset leaves alone. The test first gives them known values. */
  readonly withoutReset: readonly string[];
  readonly stateMachines: readonly {
    readonly register: string;
    readonly states: number;
    readonly transitions: number;
  }[];
  /** The comparisons, and what else the state machines test. */
  readonly status: readonly StatusReport[];
  /** No figure counts these. */
  readonly bypassed: readonly Pick<BypassedPart, 'kind' | 'name' | 'detail'>[];
  /** `edited` is the user's own text with marked edits. */
  readonly style: TestedModule['style'];
  /** The Yosys that read the source. The proof and the coverage trust it. */
  readonly reader: string;
  readonly equivalence: Equivalence;
  /** The check that does not trust it. */
  readonly simulation: SimulationResult;
  readonly test: Pick<FlowReport['test'], 'weights' | 'generatorWidth' | 'flushCycles'>;
  readonly testPoints: readonly TestPointReport[];
  /** Each with the muxes that feed nothing else. */
  readonly registers: readonly PartReport[];
  /** The other operators and muxes. */
  readonly operators: readonly (PartReport & { readonly operator: string; readonly width: number })[];
  readonly lines: readonly (Omit<PartReport, 'lines'> & { readonly text: string })[];
}

export function moduleReport(tested: TestedModule): ModuleReport {
  const { test, plain, mission, equivalence, simulation, style, advice } = tested;
  const { design } = tested.imported;
  const { plan, controller, core } = test.selfTest;
  const { bypassed } = design.module;
  const machines = findMachines(design);
  return {
    name: design.name,
    cycles: controller.cycles,
    signature: signatureText(test.selfTest),
    mission,
    ...overheadOf(test, plain.area),
    gates: plain.gates,
    flipFlops: plain.flipFlops,
    ...tested.effects,
    ...clockingReport(tested),
    withoutReset: elementsOfKind(design, 'register').flatMap(({ name, reset: value }) =>
      value === undefined ? name : [],
    ),
    stateMachines: machines.map(({ name, states, rows }) => ({
      register: name,
      states: states.length,
      transitions: rows.length,
    })),
    status: statusReports(design, machines, test.selfTest),
    bypassed: bypassed.map(({ kind, name, detail }) => ({ kind, name, detail })),
    style,
    reader: tested.imported.elaboration.reader.text,
    equivalence,
    simulation,
    test: {
      weights: weightsText(plan.phases, core.subject.design),
      generatorWidth: plan.generatorWidth,
      flushCycles: core.subject.flush.cycles,
    },
    testPoints: testPointReports(test),
    advice,
    ...partReports(style === 'flat' ? design : test.written.design, test, tested.transition),
  };
}

function clockingReport({
  imported,
  crossings,
}: TestedModule): Pick<
  ModuleReport,
  'clock' | 'reset' | 'otherDomains' | 'otherResets' | 'crossings' | 'clocking'
> {
  const { clock, reset, otherDomains = [], otherResets = [], busBits } = imported.design.module;
  const {
    latches = [],
    synchronisers = [],
    clockGates = [],
    derivedClocks = [],
  } = imported.specialClocking ?? {};
  const named = <Port extends ModuleClock | ModuleReset>(port: Port): Port => ({
    ...port,
    name: portBitName(port.name, busBits),
  });
  const domains = [clock, ...otherDomains].map(named);
  const nameOf = (domain: number): string =>
    `${domains[domain].isFalling ? 'negedge ' : ''}${domains[domain].name}`;
  return {
    clock: domains[0],
    reset: named(reset),
    otherDomains: domains.slice(1),
    otherResets: otherResets.map(named),
    crossings: crossings.map((own) => ({
      ...own,
      from: own.from === undefined ? undefined : nameOf(own.from),
      to: nameOf(own.to),
    })),
    clocking: { latches, synchronisers, clockGates, derivedClocks },
  };
}

/** A test point inside a comparator, or on a condition in its line, counts for the comparator. */
function statusReports(
  { elements }: Design,
  machines: readonly StateMachine[],
  { plan, core }: SelfTest,
): StatusReport[] {
  const parts = new Map(core.subject.design.elements.map((own) => [own.name, own]));
  const isAt = ({ name, lines }: Element, signal: string): boolean => {
    const { part } = core.subject.signals.get(signal)!;
    const site = parts.get(part);
    return part === name || (site?.kind === 'mux' && site.width === 1 && site.lines?.[0] === lines?.[0]);
  };
  const registers = machines.map(({ register }) => register);
  const isStatus = (element: Element): boolean =>
    operatorsOf(element).some(isComparison) &&
    sourcesOf(element.inputs.flat()).some(
      (source) => elements[source].width > 1 && !registers.includes(source),
    );
  const tested = sourcesOf(machines.flatMap(({ conditions }) => conditions));
  return elements
    .filter((element, index) => isStatus(element) || tested.includes(index))
    .map((element) => {
      const { name, lines = [] } = element;
      const treatments = [
        ...(plan.points.some(({ signal }) => isAt(element, signal)) ? ['forced'] : []),
        ...(plan.probes.some(({ signal }) => isAt(element, signal)) ? ['observed'] : []),
      ];
      return { name, lines, treatment: (treatments.join(' and ') || 'left') as StatusReport['treatment'] };
    });
}

function testPointReports({ selfTest, saved }: JudgedTest): TestPointReport[] {
  const { subject } = selfTest.core;
  const { elements } = subject.design;
  const { points, probes } = saved.plan;
  const words = [...groupBy(probes, ({ signal }) => signal).values()];
  const worths = worthOfPoints(subject, saved, words);
  const entry = (action: string, signal: string, bits: readonly number[], index: number): TestPointReport => {
    const { part, width } = subject.signals.get(signal)!;
    const wiring = bits.toSorted((a, b) => a - b).map((bit) => wire(0, bit));
    const { lines = [] } = elements.find(({ name }) => name === part)!;
    return { name: `${action} ${signalText(wiring, [{ name: signal, width }])}`, lines, ...worths[index] };
  };
  return [
    ...points.map(({ action, signal, low, width }, index) =>
      entry(action, signal, range(low + width).slice(low), index),
    ),
    ...words.map((word, index) =>
      entry(
        'observe',
        word[0].signal,
        word.map(({ bit }) => bit),
        points.length + index,
      ),
    ),
  ].sort((a, b) => b.gain - a.gain);
}

function partReports(
  design: Design,
  test: JudgedTest,
  transition: Judgement,
): Pick<ModuleReport, 'registers' | 'operators' | 'lines'> {
  const { elements, sourceLines } = design;
  const [stuckAtOf, transitionOf] = [test.stuckAt, transition].map(({ faults, outcomes }) =>
    coverageByElement(test.written.circuit.netlist, faults, (index) => outcomes[index]),
  );
  const figuresOf = (members: readonly Element[]): Pick<PartReport, 'stuckAt' | 'transition'> => {
    const names = members.map(({ name }) => name);
    return { stuckAt: stuckAtOf(...names), transition: transitionOf(...names) };
  };
  const hasFaults = ({ stuckAt }: Pick<PartReport, 'stuckAt'>): boolean => stuckAt.faults > 0;
  const owners = ownersOf(design);
  const own = range(elements.length).filter((index) => !isTestOrigin(elements[owners[index]].partOf ?? ''));
  const parts = [...groupBy(own, (index) => owners[index])].map(([owner, members]) => {
    const { name, lines = [] } = elements[owner];
    return {
      element: elements[owner],
      report: { name, lines, ...figuresOf(members.map((index) => elements[index])) },
    };
  });
  const placed = elements.filter(({ lines, partOf = '' }) => lines?.length && !isTestOrigin(partOf));
  return {
    registers: parts
      .flatMap(({ element, report }) => (element.kind === 'register' ? report : []))
      .filter(hasFaults),
    operators: parts
      .flatMap(({ element, report }) =>
        operatorsOf(element).map((operator) => ({ ...report, operator, width: element.width })),
      )
      .filter(hasFaults),
    lines: [...groupBy(placed, ({ lines }) => lines![0])]
      .map(([name, members]) => ({ name, text: sourceLines.get(name)!, ...figuresOf(members) }))
      .filter(hasFaults),
  };
}

/** For each element: the register that it feeds, if it is a mux that leads only there, and else itself. */
function ownersOf(design: Design): number[] {
  const { elements, outputs } = design;
  const readers = elements.map((): number[] => []);
  elements.forEach(({ inputs }, reader) =>
    sourcesOf(inputs.flat()).forEach((source) => readers[source].push(reader)),
  );
  const shown = new Set(sourcesOf(outputs.flatMap(({ wiring }) => wiring)));
  const owners = range(elements.length);
  for (const index of evaluationOrder(design).reverse()) {
    const [owner, ...others] = unique(readers[index].map((reader) => owners[reader]));
    const isOwned = others.length === 0 && !shown.has(index) && elements[owner]?.kind === 'register';
    if (isOwned && legsOf(elements[index])) owners[index] = owner;
  }
  return owners;
}
