import { RESET, type StatusSequence } from '../../controllers/sequence.ts';
import { Walks } from '../../controllers/walks.ts';
import { countGates } from '../../gates/netlist/netlist.ts';
import { VARIANTS } from '../../gates/simulate/tracer.ts';
import { cached, range, repeat, sum } from '../../support/collections.ts';
import type { Progress } from '../../support/progress.ts';
import { Random } from '../../support/random.ts';
import { dataInputs, type Design, type Settings } from '../design/design.ts';
import { type Candidate, CandidateEstimator } from '../selftest/estimator.ts';
import { type SelfTestPlan, WEIGHT_GATES } from '../selftest/plan.ts';
import type { Fills } from '../xfill/fills.ts';
import { Climber, type Effort, type Landscape } from './climb.ts';
import { alteredCall, changedList, changedPhases, fillMoves, randomCall } from './moves.ts';

/** The sequence that a pass begins with. */
export interface Opening {
  readonly steps: StatusSequence;
  /** Unless the user gave the sequence. */
  readonly covering?: { readonly n: number; readonly k: number };
  /** The shortest paths that were added for elements that it left untested. */
  readonly extraPaths: number;
}

/** Everything that the search decides. */
export interface TestChoice {
  readonly opening: Opening;
  /** Further walks from the reset state. */
  readonly calls: readonly (readonly string[])[];
  readonly phases: SelfTestPlan['phases'];
  readonly seed: number;
  readonly settings: Settings;
}

/** Which parts the search may change. */
export interface Freedom {
  readonly openings: readonly Opening[];
  readonly calls: boolean;
  readonly fill: boolean;
  readonly phases: boolean;
  readonly seed: boolean;
}

/** The points of coverage that logic as large as the whole datapath would have to bring. */
const POINTS_PER_DATAPATH = 6;
const GATES_PER_ROM_STEP = 0.7;
const GATES_PER_FILLED_VALUE = 1.5;
const LONGEST_CALL = 160;

/** Calls, weights and fill each gain from the others, so they take turns. */
const ROUNDS = 2;

/** Searches for the test with the best estimated coverage for its hardware. */
export class TestSearch implements Landscape<TestChoice> {
  readonly estimator: CandidateEstimator;
  private readonly design: Design;
  private readonly fills: Fills;
  private readonly cycles: number;
  private readonly walks: Walks;
  private readonly smallest: Settings;
  private readonly pointsPerGate: number;
  private readonly passes = new WeakMap<TestChoice['calls'], Map<Opening, StatusSequence>>();

  constructor(fills: Fills, cycles: number) {
    this.design = fills.design;
    this.fills = fills;
    this.cycles = cycles;
    this.estimator = new CandidateEstimator(this.design);
    this.walks = new Walks(this.design.controller);
    this.smallest = fills.smallest();
    this.pointsPerGate = POINTS_PER_DATAPATH / (countGates(this.estimator.netlist) + 1);
  }

  run(start: TestChoice, free: Freedom, effort: Effort, random: Random, progress?: Progress): TestChoice {
    const climber = new Climber(this.estimator, this);
    const changeFill = fillMoves(this.fills, this.smallest, random);
    const stages = [
      {
        on: free.calls,
        share: 0.3,
        move: (c: TestChoice) => ({ ...c, calls: this.changedCalls(c, random) }),
      },
      {
        on: free.fill && this.fills.slots.length > 0,
        share: 0.55,
        move: (c: TestChoice) => ({ ...c, settings: changeFill(c.settings) }),
      },
      {
        on: free.phases,
        share: 0.15,
        move: (c: TestChoice) => ({ ...c, phases: changedPhases(c.phases, random) }),
      },
    ].filter(({ on }) => on);
    let { choice } = climber.best(free.openings.map((opening) => ({ ...start, opening })));
    for (let round = 0; round < ROUNDS; round++) {
      stages.forEach(({ share, move }, stage) => {
        progress?.('searching for the test', (round + stage / stages.length) / ROUNDS);
        choice = climber.climb(choice, move, { ...effort, work: (effort.work * share) / ROUNDS });
      });
      if (free.seed) {
        choice = climber.best(
          range(VARIANTS).map((index) => ({ ...choice, seed: index ? random.below(1e6) : choice.seed })),
        ).choice;
      }
      if (climber.best([choice]).estimate.stuckAt >= effort.enough) break;
    }
    return choice;
  }

  candidateOf({ opening, calls, phases, seed, settings }: TestChoice): Candidate {
    if (!this.passes.has(calls)) this.passes.set(calls, new Map());
    const pass = cached(this.passes.get(calls)!, opening, () =>
      calls.reduce((steps, call) => this.joined(steps, call), opening.steps),
    );
    return { plan: { pass, cycles: this.cycles, seed, phases }, settings };
  }

  priceOf(choice: TestChoice): number {
    const { pass } = this.candidateOf(choice).plan;
    const changed = choice.settings.map((row, transition) =>
      row === this.smallest[transition]
        ? 0
        : row.filter((value, control) => value !== this.smallest[transition][control]).length,
    );
    const gates =
      GATES_PER_ROM_STEP * pass.length +
      GATES_PER_FILLED_VALUE * sum(changed) +
      this.weightGates(choice.phases);
    return this.pointsPerGate * gates + (choice.calls.length > 0 && pass.length > this.cycles ? Infinity : 0);
  }

  /** Inputs with the same weights in every phase share their masks; a high weight takes a gate for each bit. */
  private weightGates(phases: SelfTestPlan['phases']): number {
    const ports = dataInputs(this.design);
    const columns = ports.map((_, port) => phases.map((weights) => weights[port]));
    const masksFor = (weight: string): number =>
      new Set(columns.map((column) => column.map((w) => w === weight).join())).size;
    const highBits = sum(ports.map(({ width }, port) => (columns[port].includes('high') ? width : 0)));
    return WEIGHT_GATES * (masksFor('even') + masksFor('high')) + highBits;
  }

  private joined(steps: StatusSequence, call: readonly string[]): StatusSequence {
    const restart = this.walks.stateAfter(steps) === this.design.controller.reset ? [] : [RESET];
    return [...steps, ...restart, ...this.walks.finished(call)];
  }

  private changedCalls({ calls }: TestChoice, random: Random): TestChoice['calls'] {
    const { design, walks } = this;
    const fresh = (): readonly string[] =>
      walks.finished(randomCall(design, walks, Math.min(LONGEST_CALL, this.cycles / 4), random));
    return changedList(
      calls,
      fresh,
      (call) => walks.finished(alteredCall(design, walks, call, random)),
      random,
    );
  }
}

export function evenPhases(design: Design, count: number): SelfTestPlan['phases'] {
  return repeat(repeat('even', dataInputs(design).length), count);
}
