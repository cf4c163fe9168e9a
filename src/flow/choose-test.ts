import { countGates, totalArea } from '../../gates/netlist/netlist.ts';
import { controllerInputs, dataInputs, type Design, type Settings } from '../../rtl/design/design.ts';
import { lowerDesign } from '../../rtl/lower/lower.ts';
import { worthOf } from '../../rtl/search/prices.ts';
import { type Freedom, type Round, TestSearch } from '../../rtl/search/test-search.ts';
import { areaOf, type Choice, filled, type Trial, tryChoice } from '../../rtl/search/trial.ts';
import type { Subject } from '../../rtl/selftest/core.ts';
import type { SavedTest } from '../../rtl/selftest/plan-file.ts';
import type { ControlPoint, Integration, SelfTestPlan } from '../../rtl/selftest/plan.ts';
import { withRoomFor } from '../../rtl/selftest/sequencer.ts';
import { Fills } from '../../rtl/xfill/fills.ts';
import { bestBy, maximum, range, repeat, sameItems } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { plural } from '../../support/text.ts';
import {
  DEFAULT_TARGET,
  DEFAULT_TEST_CYCLES,
  type FlowOptions,
  LARGE_GATES,
  LARGE_TEST_CYCLES,
  parseWeights,
} from './options.ts';
import { candidatePasses, type Pass, wantsRom } from './replays.ts';

const DEFAULT_PHASES = 4;
const FIRST_GENERATOR_WIDTH = 16;
/** The area that a point of coverage may cost, at a price of 1: so many NAND2s, and a share of the design's. */
const UNIT_PRICE = { fixed: 80, share: 0.025 };
const FIRST_PROBE_PRICE = 0.12;
const WORK = 150e6;
/** Each price is a multiple of the unit. Later lists follow earlier ones. */
const ROUNDS: Record<'normal' | 'insistent' | 'high', readonly Round[]> = {
  normal: [0.3, 0.6, 1, 1.4].map((price, round) => ({ price, work: WORK, isHopeful: round === 1 })),
  insistent: [3, 8].map((price, round) => ({ price, work: WORK, isHopeful: round === 0 })),
  high: [1.4, 2, 2, 3, 3, 4].map((price, round) => ({ price, work: 3 * WORK, isHopeful: round % 2 === 1 })),
};
/** A trial leaves out aliasing and the second power-on state, so it aims a little higher. */
const TARGET_MARGIN = 0.1;

/** A trimmed test runs this much past its last new detection, so that the last errors are not alone in the signature. */
const TRIM_MARGIN = 4;

/** The area and the gates of the design as `synth` writes it. */
export function plainSize(design: Design): { area: number; gates: number } {
  const netlist = lowerDesign(design);
  return { area: totalArea(netlist), gates: countGates(netlist) };
}

/** Makes every choice that the options leave open. */
export class TestChooser {
  private readonly subject: Subject;
  private readonly options: FlowOptions;
  private readonly plain: ReturnType<typeof plainSize>;
  private readonly fills: Fills;
  private readonly searches: boolean;
  private readonly seed: number;

  constructor(subject: Subject, plain: ReturnType<typeof plainSize>, options: FlowOptions) {
    this.subject = subject;
    this.options = options;
    this.plain = plain;
    this.fills = new Fills(subject.design);
    this.searches = options.effort !== 'low';
    this.seed = options.seed ?? 1;
  }

  /** The test of normal effort comes first. High effort goes on from it, and adds a second. */
  choose(): SavedTest[] {
    const { options, searches } = this;
    const fill = options.fill ?? (searches ? 'optimize' : 'area');
    const { choice, pass } = this.firstChoice(fill);
    const method = {
      fill,
      n: pass?.n,
      k: pass?.k,
      extraSequences: pass?.extraSequences ?? 0,
      resets: pass?.resets,
    };
    const first = { ...choice, method, integration: integrationOf(options) };
    const free = {
      ...this.freedom(first),
      fill: fill === 'optimize',
      weights: !options.weights && choice.plan.phases.length > 1,
    };
    const search = new TestSearch(this.subject, this.fills, free, new Random(this.seed));
    if (
      !searches &&
      !free.fill &&
      !free.weights &&
      free.probes === 0 &&
      free.controlPoints === 0 &&
      !options.trim
    ) {
      return [first];
    }
    const start = search.withProbes(
      search.confirm(choice),
      searches ? FIRST_PROBE_PRICE * this.unitPrice : 0,
    );
    const mayClimb = searches || free.fill || free.weights || free.controlPoints > 0;
    const rounds = [...ROUNDS.normal, ...(options.target === undefined ? [] : ROUNDS.insistent)];
    const normal = mayClimb ? search.run(start, this.priced(rounds), options.progress) : start;
    const further = (): Trial =>
      search
        .aimingAt(options.target === undefined ? 100 : free.target)
        .run(normal, this.priced(ROUNDS.high), options.progress);
    const trials = options.effort === 'high' ? [normal, further()] : [normal];
    return trials.map((trial) => {
      const observed = options.observe ? search.withProbes(trial, Infinity, 100) : trial;
      return { ...first, settings: observed.settings, plan: fitted(observed, options.trim ?? searches) };
    });
  }

  /** A saved test, with what `testCycles`, `target` and `observe` add to it. */
  extend(saved: SavedTest): SavedTest {
    const { testCycles = saved.plan.cycles, observe, target } = this.options;
    const integration = { ...saved.integration, ...integrationOf(this.options) };
    const given = { ...saved, integration, plan: withRoomFor({ ...saved.plan, cycles: testCycles }) };
    if (!observe && target === undefined) return given;
    const probes = given.plan.probes.length + (observe ?? Infinity);
    const free = {
      ...this.freedom(given),
      probes,
      fill: saved.method.fill === 'optimize',
      weights: true,
      generator: false,
      resets: !given.plan.replay,
    };
    const search = new TestSearch(this.subject, this.fills, free, new Random(this.seed));
    const start = search.confirm(given);
    const climbed =
      target === undefined ? start : search.run(start, this.priced(ROUNDS.insistent), this.options.progress);
    const { plan, settings } = observe ? search.withProbes(climbed, Infinity, 100) : climbed;
    return { ...given, plan, settings };
  }

  private get unitPrice(): number {
    return UNIT_PRICE.fixed + UNIT_PRICE.share * this.plain.area;
  }

  private priced(rounds: readonly Round[]): Round[] {
    return rounds.map((round) => ({ ...round, price: round.price * this.unitPrice }));
  }

  private freedom(first: SavedTest): Omit<Freedom, 'fill' | 'weights'> {
    const { options, searches, subject } = this;
    const { maxOverhead, target = DEFAULT_TARGET } = options;
    // Trials are built without what only integration adds.
    const extra = (): number => areaOf(subject, first, first.integration) - areaOf(subject, first, {});
    return {
      resets: searches && options.resets === undefined && !first.plan.replay,
      generator: searches,
      seed: searches && options.lfsrSeed === undefined,
      reseeds: options.reseed ?? searches,
      realStatus: searches && !options.sequence && !options.plan,
      controlPoints: options.controlPoints ?? (searches ? Infinity : 0),
      probes: options.observe ?? (searches ? Infinity : 0),
      target: target + TARGET_MARGIN,
      area: maxOverhead === undefined ? Infinity : this.plain.area * (1 + maxOverhead / 100) - extra(),
    };
  }

  private firstChoice(fill: NonNullable<FlowOptions['fill']>): { choice: Choice; pass?: Pass } {
    const { options, subject, fills } = this;
    const cycles =
      options.testCycles ?? (this.plain.gates > LARGE_GATES ? LARGE_TEST_CYCLES : DEFAULT_TEST_CYCLES);
    const settings: Settings =
      fill === 'random'
        ? fills.random(new Random(this.seed))
        : fill === 'zero'
          ? fills.zero()
          : fills.smallest();
    const phases = options.weights
      ? parseWeights(options.weights, subject.design)
      : repeat(
          repeat('even' as const, dataInputs(subject.design).length),
          options.phases ?? (this.searches ? DEFAULT_PHASES : 1),
        );
    const seed = options.lfsrSeed ?? this.seed;
    const plan = withRoomFor({
      cycles,
      generatorWidth: FIRST_GENERATOR_WIDTH,
      seed,
      reseeds: [],
      phases,
      points: [],
      probes: [],
    });
    if (!wantsRom(options))
      return { choice: { plan: { ...plan, ...randomWalk(subject.design, options.resets !== 0) }, settings } };
    const choices = candidatePasses(filled(subject, settings).design, cycles, options).map((pass) => ({
      pass,
      choice: {
        settings,
        plan: { ...plan, replay: { pass: pass.steps.slice(0, Math.max(2, cycles)), realIn: 0 } },
      },
    }));
    const scoreOf = ({ coverage, area }: Trial): number => worthOf(coverage) - area / this.unitPrice;
    const best =
      choices.length > 1 ? bestBy(choices, ({ choice }) => scoreOf(tryChoice(subject, choice))) : choices[0];
    this.warnIfCut(best.pass, cycles);
    return best;
  }

  private warnIfCut({ steps }: Pass, cycles: number): void {
    const needed = steps.length + this.subject.flush.cycles - 1;
    if (needed <= cycles) return;
    const message = `the status sequence has ${plural(steps.length, 'step')}, so the test runs only a part of it`;
    this.options.warn?.({ message, remedy: `Pass --test-cycles ${needed} or more.` });
  }
}

function integrationOf({ activeLowReset, asyncReset, holdOutputs, apb }: FlowOptions): Integration {
  return Object.fromEntries(
    Object.entries({ activeLowReset, asyncReset, holdOutputs, apb }).filter(([, value]) => value),
  );
}

/** Where the search starts without a ROM: calls mostly follow each other at once, and now and then a decision goes the other way. */
function randomWalk(design: Design, hasResets: boolean): Pick<SelfTestPlan, 'points' | 'resets'> {
  const own = controllerInputs(design).length;
  const points = design.controller.conditions.map((signal, index): ControlPoint => ({
    signal,
    action: index < own ? 'clear' : 'invert',
    low: 0,
    width: 1,
    pulse: { rarity: index < own ? 2 : 3, salt: 2 + index, restsIn: 0 },
  }));
  return { points, resets: hasResets ? { rarity: 7, salt: 1, restsIn: 0 } : undefined };
}

/** Drops the phases that only repeat others, and on request the cycles after the last new detection. */
function fitted({ plan, misses }: Trial, trim: boolean): SelfTestPlan {
  const pulses = [...plan.points.map(({ pulse }) => pulse), plan.resets];
  const isPhased = pulses.some((pulse) => pulse?.restsIn) || !!plan.replay?.realIn;
  let { phases } = plan;
  const repeats = (half: number): boolean =>
    half >= 1 && range(half).every((i) => sameItems(phases[i], phases[half + i]));
  while (!isPhased && repeats(phases.length / 2)) phases = phases.slice(0, phases.length / 2);
  const isWhole = Object.values(misses).every(({ isSample }) => !isSample);
  const needed = maximum(
    Object.values(misses).map(({ lastDetection }) => lastDetection),
    plan.replay?.pass.length ?? 2,
  );
  const cycles = trim && isWhole ? Math.min(plan.cycles, needed + TRIM_MARGIN) : plan.cycles;
  return { ...plan, phases, cycles, reseeds: plan.reseeds.filter(({ cycle }) => cycle < cycles) };
}
