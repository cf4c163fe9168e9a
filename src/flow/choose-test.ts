import { RESET, type StatusSequence } from '../../controllers/sequence.ts';
import { Walks } from '../../controllers/walks.ts';
import { coverageOf, grade } from '../../gates/simulate/grade.ts';
import { dataInputs, type Design, type Settings } from '../../rtl/design/design.ts';
import { lowerUnderTest } from '../../rtl/lower/lower.ts';
import type { Effort } from '../../rtl/search/climb.ts';
import { randomCall } from '../../rtl/search/moves.ts';
import { chooseProbes } from '../../rtl/search/observe.ts';
import { evenPhases, type Opening, type TestChoice, TestSearch } from '../../rtl/search/test-search.ts';
import { selfTestOf, type SelfTestPlan } from '../../rtl/selftest/plan.ts';
import { appliedPatterns } from '../../rtl/selftest/stimulus.ts';
import { affordablePasses, coveringPass, replayable, uniformPlan } from '../../rtl/selftest/uniform.ts';
import { extendSequence } from '../../rtl/testability/extra-paths.ts';
import { Fills } from '../../rtl/xfill/fills.ts';
import { bestBy, range, sameItems } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { plural } from '../../support/text.ts';
import { DEFAULT_TEST_CYCLES, type FlowOptions, parseWeights } from './options.ts';

export interface ChosenTest {
  /** With no X left. */
  readonly design: Design;
  readonly plan: SelfTestPlan;
  readonly fill: NonNullable<FlowOptions['fill']>;
  readonly covering?: Opening['covering'];
  /** The controller paths added after the covering sequence. */
  readonly extraSequences: number;
  readonly resets: number;
}

const EFFORT: Record<'normal' | 'high', Effort> = {
  normal: { work: 700e6, patience: 16, enough: 99.7 },
  high: { work: 5000e6, patience: 80, enough: 100 },
};
const DEFAULT_PHASES = 4;
const RESETS_TRIED = [0, 1, 2];
/** The points of stuck-at coverage that a reset must bring. */
const POINTS_PER_RESET = 0.1;
const RESET_TRIAL_CYCLES = 256;
const LONGEST_ABORTED_CALL = 6;

/** Makes every choice that the options leave open. */
export function chooseTest(design: Design, options: FlowOptions): ChosenTest {
  return new TestChooser(withEveryRegisterReset(design), options).choose();
}

/** The test starts from an unknown state, none of which may reach its signature. */
function withEveryRegisterReset(design: Design): Design {
  const elements = design.elements.map((element) =>
    element.kind === 'register' ? { ...element, reset: element.reset ?? 0n } : element,
  );
  return { ...design, elements };
}

class TestChooser {
  private readonly design: Design;
  private readonly options: FlowOptions;
  private readonly fills: Fills;
  private readonly fill: ChosenTest['fill'];
  private readonly cycles: number;
  private readonly searches: boolean;
  private readonly extends: boolean;
  private readonly seed: number;

  constructor(design: Design, options: FlowOptions) {
    this.design = design;
    this.options = options;
    this.fills = new Fills(design);
    this.cycles = options.testCycles ?? DEFAULT_TEST_CYCLES;
    this.searches = options.effort !== 'low';
    this.extends = (options.extraSequences ?? this.searches) && !options.sequence;
    this.fill = options.fill ?? (this.searches ? 'optimize' : 'area');
    this.seed = options.seed ?? 1;
  }

  choose(): ChosenTest {
    const { design, options, fill } = this;
    const filled = { ...design, settings: this.firstFill() };
    const plain = this.openings(filled);
    const resets = options.resets ?? this.chooseResets(filled, plain[0].steps);
    const openings = plain.map((opening) => ({ ...opening, steps: this.withResets(opening.steps, resets) }));
    const phases = options.weights ? parseWeights(options.weights, design) : this.firstPhases();
    const start = {
      opening: openings[0],
      calls: [],
      phases,
      seed: options.lfsrSeed ?? this.seed,
      settings: filled.settings,
    };
    const { choice, plan } = this.search(start, openings);
    const probes = options.observe
      ? chooseProbes(design, { plan, settings: choice.settings }, options.observe).probes
      : [];
    return {
      design: { ...design, settings: choice.settings, probes: [...design.probes, ...probes] },
      plan: this.fitted(plan),
      fill,
      covering: choice.opening.covering,
      extraSequences: choice.opening.extraPaths + choice.calls.length,
      resets,
    };
  }

  private firstFill(): Settings {
    if (this.fill === 'random') return this.fills.random(new Random(this.seed));
    return this.fill === 'zero' ? this.fills.zero() : this.fills.smallest();
  }

  private firstPhases(): SelfTestPlan['phases'] {
    const hasData = dataInputs(this.design).length > 0;
    return evenPhases(
      this.design,
      hasData ? (this.options.phases ?? (this.searches ? DEFAULT_PHASES : 1)) : 1,
    );
  }

  /** Longest paths first. Without a search, the first is the one that is used. */
  private openings(filled: Design): Opening[] {
    const { sequence, n = 1, k, maxPaths } = this.options;
    if (sequence) return [{ steps: replayable(filled, sequence), extraPaths: 0 }];
    const passes = k
      ? [{ k, steps: coveringPass(filled, { n, k, maxPaths }) }]
      : [...affordablePasses(filled, this.cycles, { n, maxPaths })];
    return passes.slice(0, this.searches ? undefined : 1).map(({ steps, k: length }) => {
      const covering = { n, k: length };
      if (!this.extends) return { steps, covering, extraPaths: 0 };
      const { sequence: extended, added } = extendSequence(filled, steps, this.cycles);
      return { steps: replayable(filled, extended), covering, extraPaths: added.length };
    });
  }

  /** Resets reach faults in the controller, which the estimator leaves out, so these are fault-simulated. */
  private chooseResets(filled: Design, steps: StatusSequence): number {
    if (!this.searches || this.options.sequence || steps.length > this.cycles) return 0;
    const circuit = lowerUnderTest(filled);
    const patternsFor = (resets: number): ReturnType<typeof appliedPatterns> => {
      const pass = this.withResets(steps, resets);
      return appliedPatterns(
        selfTestOf(
          filled,
          uniformPlan(filled, pass, Math.max(RESET_TRIAL_CYCLES, 2 * pass.length), this.seed),
        ),
      );
    };
    const first = grade(circuit, patternsFor(0));
    const faults = first.faults.filter((_, index) => first.firstDetection[index] < 0);
    const gain = (resets: number): number =>
      resets === 0
        ? 0
        : (100 * coverageOf(grade(circuit, patternsFor(resets), { faults })).detected) / first.faults.length;
    return bestBy(RESETS_TRIED, (resets) => gain(resets) - POINTS_PER_RESET * resets);
  }

  /** Each reset cuts a call short, while the controller is busy and registers are loading. */
  private withResets(steps: StatusSequence, resets: number): StatusSequence {
    const walks = new Walks(this.design.controller);
    const random = new Random(this.seed);
    const aborted = range(resets).flatMap(() => [
      ...randomCall(this.design, walks, LONGEST_ABORTED_CALL, random),
      RESET,
    ]);
    return walks.stateAfter(steps) === this.design.controller.reset
      ? [...steps, ...aborted]
      : [RESET, ...aborted, ...steps.slice(1)];
  }

  private search(
    start: TestChoice,
    openings: readonly Opening[],
  ): { choice: TestChoice; plan: SelfTestPlan } {
    const { options, cycles, searches } = this;
    const free = {
      openings,
      calls: this.extends && searches,
      fill: this.fill === 'optimize',
      phases: !options.weights && start.phases.length > 1,
      seed: searches && options.lfsrSeed === undefined,
    };
    if (!searches && !free.fill && !free.phases) {
      return {
        choice: start,
        plan: { pass: start.opening.steps, cycles, seed: start.seed, phases: start.phases },
      };
    }
    const search = new TestSearch(this.fills, cycles);
    const effort = EFFORT[options.effort === 'high' ? 'high' : 'normal'];
    const choice = search.run(start, free, effort, new Random(this.seed), options.progress);
    return { choice, plan: search.candidateOf(choice).plan };
  }

  /** Drops the ROM steps that are never reached, and the phases that only repeat others. */
  private fitted(plan: SelfTestPlan): SelfTestPlan {
    const { pass, cycles } = plan;
    if (pass.length > cycles) {
      const message = `the status sequence has ${plural(pass.length, 'step')}, so the test runs only a part of it`;
      this.options.warn?.({ message, remedy: `Pass --test-cycles ${pass.length} or more.` });
    }
    let { phases } = plan;
    const repeats = (half: number): boolean =>
      half >= 1 && range(half).every((i) => sameItems(phases[i], phases[half + i]));
    while (repeats(phases.length / 2)) phases = phases.slice(0, phases.length / 2);
    return { ...plan, pass: pass.slice(0, cycles), phases };
  }
}
