import { countGates, totalArea } from '../../gates/netlist/netlist.ts';
import type { Design } from '../design/design.ts';
import { timingOf } from '../lower/delay.ts';
import { FOR_TIMING } from '../lower/design-logic.ts';
import { lowerDesign } from '../lower/lower.ts';
import type { Freedom, Round } from './propose.ts';
import { TestSearch } from './test-search.ts';
import { areaOf, type Trial } from './trial.ts';
import type { CoreUnderTest } from '../selftest/core-under-test.ts';
import { LFSR_WIDTHS } from '../selftest/lfsr.ts';
import type { SavedTest } from '../selftest/plan-file.ts';
import type { Integration, SelfTestPlan } from '../selftest/plan.ts';
import { withRoomFor } from '../selftest/sequencer.ts';
import { Fills } from '../xfill/fills.ts';
import { maximum, range, sameItems } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { filled } from '../selftest/core-under-test.ts';
import { avoiding } from './avoid.ts';
import { withPauses } from './pauses.ts';
import { Slack } from './slack.ts';
import { withStages } from './stages.ts';
import { firstTest } from './first-test.ts';
import {
  DEFAULT_TARGET,
  DEFAULT_TEST_CYCLES,
  type SearchOptions,
  LARGE_GATES,
  LARGE_TEST_CYCLES,
} from './options.ts';

/** The area that a point of coverage may cost, at a price of 1: so many NAND2s, and a share of the design's. */
const UNIT_PRICE = { fixed: 80, share: 0.025 };
/** The points of coverage that a percent of the clock period is worth. A period that the user gives counts far more. */
const DELAY_WORTH = { found: 0.08, given: 1 };
const FIRST_PROBE_PRICE = 0.12;
const WORK = 90e6;
// Each price is a multiple of the unit.
const CHEAP_ROUNDS: readonly Round[] = [
  { price: 0.3, work: WORK, tries: 'generators' },
  { price: 0.6, work: WORK, isHopeful: true },
  { price: 1, work: WORK, tries: 'reseeds' },
  { price: 1.4, work: WORK },
];
const DEAR_ROUNDS: readonly Round[] = [
  { price: 3, work: WORK, isHopeful: true },
  { price: 8, work: WORK, tries: 'reseeds' },
];
/** A core with hidden control starts much further from its target, and most of it comes from control points. */
const HIDDEN_CONTROL_ROUNDS: readonly Round[] = [
  { price: 0.2, work: WORK, tries: 'generators', dropsProbes: true },
  { price: 0.3, work: WORK, isHopeful: true, isThorough: true, dropsProbes: true },
  { price: 0.45, work: WORK, isThorough: true, dropsProbes: true },
  { price: 0.6, work: WORK, isThorough: true, dropsProbes: true },
];
const HIDDEN_CONTROL_DEAR_ROUNDS: readonly Round[] = [
  { price: 1.2, work: WORK, isHopeful: true, isThorough: true },
  { price: 2.5, work: WORK, tries: 'reseeds' },
];
/** Unless a target is given, cheap test points are added up to this coverage, which leaves room for other gates than ours. */
const DEFAULT_AIM = 99.5;
/** Unless a target is given, the dear rounds run only while the default target is missed inside the design. */
const DEAR_HEADROOM = 100 - DEFAULT_TARGET;
const HIGH_ROUNDS: readonly Round[] = [1.4, 2, 2, 3, 3, 4].map((price, round) => ({
  price,
  work: 3 * WORK,
  isHopeful: round % 2 === 1,
  tries: round === 4 ? 'reseeds' : undefined,
}));
/** The NAND2s by which the signature's constant and the trimming may change the area of a trial. */
const AREA_MARGIN = 10;
/** A trial leaves out aliasing and the second power-on state, so it aims a little higher. */
const TARGET_MARGIN = 0.1;

/** A trimmed test runs this much past its last new detection, so that the last errors are not alone in the signature. */
const TRIM_MARGIN = 4;

/** The size of a design without any test logic. The area is in NAND2s. */
export interface PlainSize {
  readonly area: number;
  readonly gates: number;
  readonly flipFlops: number;
  /** Its longest path, in gates. */
  readonly path: number;
}

export function plainSize(design: Design): PlainSize {
  const netlist = lowerDesign(design);
  const path = timingOf(design, lowerDesign(design, FOR_TIMING)).longestPath;
  return { area: totalArea(netlist), gates: countGates(netlist), flipFlops: netlist.flipFlops.length, path };
}

/** Makes every choice that the options leave open. */
export class TestChooser {
  private readonly subject: CoreUnderTest;
  private readonly options: SearchOptions;
  private readonly plain: PlainSize;
  private readonly fills: Fills;
  private readonly searches: boolean;

  private timing?: Slack;

  /** The points of a `saved` plan stay, even where the options would keep them away. */
  constructor(subject: CoreUnderTest, plain: PlainSize, options: SearchOptions, saved?: SelfTestPlan) {
    this.subject = avoiding(subject, options.avoid, saved);
    this.options = options;
    this.plain = plain;
    this.fills = new Fills(subject.design);
    this.searches = options.effort !== 'low';
  }

  /**
   * Returns the tests to judge, the cheapest first. Where only the fill is searched for, the smallest fill stays in the
   * running, as the search's trials also weigh transition faults and leave out aliasing.
   */
  async choose(): Promise<SavedTest[]> {
    const { subject, plain, options, searches } = this;
    if (searches || options.fill !== 'optimize') return this.search();
    const smallest = await new TestChooser(subject, plain, {
      ...options,
      fill: 'area',
      warn: undefined,
    }).search();
    return [...smallest, ...(await this.search())];
  }

  /** The test of normal effort comes first. High effort goes on from it, and adds a second. */
  private async search(): Promise<SavedTest[]> {
    const { options, searches } = this;
    const cycles =
      options.testCycles ??
      (this.subject.hasHiddenControl || this.plain.gates > LARGE_GATES
        ? LARGE_TEST_CYCLES
        : DEFAULT_TEST_CYCLES);
    const first = {
      ...(await firstTest(
        this.subject,
        this.fills,
        { cycles, price: this.unitPrice, slack: this.slack },
        options,
      )),
      integration: integrationOf(options),
    };
    const { trim = searches, observe } = options;
    const { hasTarget } = this;
    const free = this.freedom(first);
    const mayClimb = searches || free.fill || free.weights || free.controlPoints > 0;
    if (!mayClimb && !observe && !trim) return [this.finished(first)];
    const search = this.searchWith(free);
    const start = await search.withProbes(
      await search.confirm(first),
      searches ? FIRST_PROBE_PRICE * this.unitPrice : 0,
    );
    const { hasHiddenControl } = this.subject;
    const cheap = hasHiddenControl ? HIDDEN_CONTROL_ROUNDS : CHEAP_ROUNDS;
    const optional = hasHiddenControl ? HIDDEN_CONTROL_DEAR_ROUNDS : DEAR_ROUNDS;
    const dear = hasTarget ? DEAR_ROUNDS : optional.map((round) => ({ ...round, headroom: DEAR_HEADROOM }));
    const trials = [mayClimb ? await search.run(start, this.priced([...cheap, ...dear])) : start];
    if (options.effort === 'high') {
      const further = this.searchWith({
        ...free,
        target: hasTarget ? free.target : { inner: 100, mission: 0 },
      });
      trials.push(await further.run(trials[0], this.priced(HIGH_ROUNDS)));
    }
    const observed = await Promise.all(
      trials.map((trial) => (observe ? search.withProbes(trial, Infinity, 100) : trial)),
    );
    return observed.map((trial) =>
      this.finished(
        { ...first, settings: trial.settings, plan: fitted(trial, trim) },
        free.area - trial.area,
      ),
    );
  }

  /** Adds what the clock period and the toggle rate need. `room` is the area that is left for the first. */
  private finished(test: SavedTest, room = this.options.maxOverhead === undefined ? Infinity : 0): SavedTest {
    const price = this.delayWorth * this.unitPrice;
    return this.paused({ ...test, plan: withStages(this.subject, this.slack, test, { price, room }) });
  }

  private paused(test: SavedTest): SavedTest {
    const { maxToggle: most, testCycles: cycles } = this.options;
    return most === undefined ? test : { ...test, plan: withPauses(this.subject, test, { most, cycles }) };
  }

  private get slack(): Slack {
    const allowed = Math.max(this.plain.path, this.options.clockGates ?? 0);
    return (this.timing ??= new Slack(filled(this.subject, this.fills.smallest()), allowed));
  }

  private get hasTarget(): boolean {
    return (this.options.target ?? this.options.testTarget) !== undefined;
  }

  private get delayWorth(): number {
    return this.options.clockGates === undefined ? DELAY_WORTH.found : DELAY_WORTH.given;
  }

  /** A saved test, with what `testCycles`, `target`, `observe` and `maxToggle` add to it. */
  async extend(saved: SavedTest): Promise<SavedTest> {
    const { testCycles = saved.plan.cycles, observe } = this.options;
    const integration = { ...saved.integration, ...integrationOf(this.options) };
    const given = { ...saved, integration, plan: withRoomFor({ ...saved.plan, cycles: testCycles }) };
    if (!observe && !this.hasTarget) return this.paused(given);
    const probes = given.plan.probes.length + (observe ?? Infinity);
    const search = this.searchWith({ ...this.freedom(given), probes, generator: false });
    const start = await search.confirm(given);
    const climbed = this.hasTarget ? await search.run(start, this.priced(DEAR_ROUNDS)) : start;
    const { plan, settings } = observe ? await search.withProbes(climbed, Infinity, 100) : climbed;
    return this.finished({ ...given, plan, settings });
  }

  private searchWith(free: Freedom): TestSearch {
    return new TestSearch(this.subject, this.fills, free, new Random(this.options.seed ?? 1), this.options);
  }

  private get unitPrice(): number {
    return UNIT_PRICE.fixed + UNIT_PRICE.share * this.plain.area;
  }

  private priced(rounds: readonly Round[]): Round[] {
    return rounds.map((round) => ({ ...round, price: round.price * this.unitPrice }));
  }

  private freedom(first: SavedTest): Freedom {
    const { options, searches, subject } = this;
    const { maxOverhead, target, testTarget } = options;
    // Trials are built without what only integration adds, which grows with the generator.
    const widest = { ...first, plan: { ...first.plan, generatorWidth: maximum(LFSR_WIDTHS) } };
    const extra = (): number => areaOf(subject, widest, first.integration) - areaOf(subject, widest, {});
    return {
      fill: first.method.fill === 'optimize',
      weights: !options.weights && first.plan.phases.length > 1,
      resets: searches && options.resets === undefined && !first.plan.replay,
      generator: searches,
      seed: searches && options.lfsrSeed === undefined,
      reseeds: options.reseed ?? searches,
      realStatus: searches && !options.sequence,
      controlPoints: options.controlPoints ?? (searches ? Infinity : 0),
      probes: options.observe ?? (searches ? Infinity : 0),
      target: {
        inner: this.hasTarget ? (testTarget ?? 0) + TARGET_MARGIN : DEFAULT_AIM,
        mission: (target ?? 0) + TARGET_MARGIN,
      },
      slack: this.slack,
      delayWorth: this.delayWorth,
      area:
        maxOverhead === undefined
          ? Infinity
          : this.plain.area * (1 + maxOverhead / 100) - extra() - AREA_MARGIN,
    };
  }
}

export function integrationOf(options: Integration): Integration {
  const { activeLowReset, asyncReset, holdOutputs, hold, apb, scanMode } = options;
  const all = {
    activeLowReset,
    asyncReset,
    holdOutputs,
    hold: hold?.length ? hold : undefined,
    apb,
    scanMode,
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value));
}

/** Drops the phases that only repeat others, and on request the cycles after the last new detection. */
function fitted({ plan, misses }: Trial, trim: boolean): SelfTestPlan {
  const pulses = [...plan.points.map(({ pulse }) => pulse), plan.resets];
  const isPhased = pulses.some((pulse) => pulse?.restsIn) || !!plan.replay?.realIn;
  let { phases } = plan;
  const repeats = (half: number): boolean =>
    half >= 1 && range(half).every((i) => sameItems(phases[i], phases[half + i]));
  while (!isPhased && repeats(phases.length / 2)) phases = phases.slice(0, phases.length / 2);
  const isWhole = Object.values(misses).every(({ share }) => share === 1);
  const needed = maximum(
    Object.values(misses).map(({ lastDetection }) => lastDetection),
    plan.replay?.pass.length ?? 2,
  );
  const cycles = trim && isWhole ? Math.min(plan.cycles, needed + TRIM_MARGIN) : plan.cycles;
  return { ...plan, phases, cycles, reseeds: plan.reseeds.filter(({ cycle }) => cycle < cycles) };
}
