import { TRACE_TASKS } from '../../gates/simulate/tracer.ts';
import { bestBy, range } from '../../support/collections.ts';
import type { Random } from '../../support/random.ts';
import { withBatch } from '../../support/tasks/batch.ts';
import type { Spreading } from '../../support/tasks/tasks.ts';
import type { ControlWords } from '../design/design.ts';
import type { CoreUnderTest } from '../selftest/core-under-test.ts';
import type { Probe, SelfTestPlan } from '../selftest/plan.ts';
import { withRoomFor } from '../selftest/sequencer.ts';
import type { Fills } from '../xfill/fills.ts';
import { Batches, type SearchParts, suspectsOf, type Terms } from './batches.ts';
import { SearchFaults } from './faults.ts';
import { delayCost, type SearchLimits } from './limits.ts';
import { type Choice, SearchModel } from './model.ts';
import { ifTimed, PlanMoves } from './moves.ts';
import { withProbes } from './observe.ts';
import { FLIP_FLOP, PROBE, worthOf } from './prices.ts';
import { Proposer } from './proposer.ts';
import { Sampler, type Survey } from './sampler.ts';
import { type Trial, tryChoice, type WatchedTrial } from './trial.ts';
import { areaOf, shortfallOf } from './whole.ts';

/** A round is skipped if all that is left to gain is worth fewer NAND2s than this. */
const LEAST_STAKE = 60;
/** The nodes of a model that repay a thread for its traces. */
const NODES_PER_THREAD = 700;
/** A hopeful round takes so many bits as observed, and one more for every so many faults. */
const HOPE = { bits: 64, faultsPerBit: 200 };
/** The test grows longer while doubling it gains so many points of stuck-at coverage. */
const WORTH_DOUBLING = 0.25;
/** A trial of more faults than this simulates only those that a survey exposes in fewer than `lanes`, and for at most `cycles`.
 * A miss that had less than the chance `surprise` is not left to later cycles. */
const MANY_FAULTS = { count: 12_000, lanes: 128, cycles: 4096, surprise: 0.02 };
/** Other sequences are tried for luck as far as so many nodes times cycles pay for, and at most `most` of them. */
const LUCK = { work: 30e6, most: 6 };
/** Meeting a target that the user has given is worth so many points of coverage, and so more than any area. */
const TARGET_WORTH = 100;
const SEEDS = 1_000_000;
const GENERATOR_WIDTHS = [11, 13, 16, 20, 24, 32];

/** One round of the search. */
export interface Round {
  /** The area that a point of coverage may cost, in NAND2s. */
  readonly price: number;
  /** The most batches that it adds. */
  readonly steps: number;
  /** The bits that it takes as observed, to find what only pays with observation points: all, or those of the weakest elements. */
  readonly hope?: 'all' | 'weakest';
  /** Whether it tries other widths of the generator, and a longer test. */
  readonly sizesGenerator?: boolean;
  /** It takes the test for so many times shorter than it is. Default 1. */
  readonly caution?: number;
  /** Whether it ends by removing what does not pay. */
  readonly prunes?: boolean;
  /** It is skipped unless so many points of stuck-at coverage are left to gain. */
  readonly headroom?: number;
}

export interface SearchJob {
  readonly subject: CoreUnderTest;
  readonly fills: Fills;
  /** The fill that the model is lowered with. */
  readonly settings: ControlWords;
  readonly limits: SearchLimits;
  readonly random: Random;
  readonly spreading: Spreading;
}

/** Returns the most threads that the traces of a model repay. */
export function threadsFor({ circuit }: SearchModel): number {
  return circuit.origins.length / NODES_PER_THREAD;
}

/** Lowers the model of a search, and keeps the threads for its traces while `use` runs. */
export function withSearch<Result>(
  job: SearchJob,
  use: (search: TestSearch) => Promise<Result>,
): Promise<Result> {
  const { subject, fills, limits, random, spreading } = job;
  const model = new SearchModel(subject, job.settings);
  const faults = new SearchFaults(model);
  return withBatch(TRACE_TASKS, null, { ...spreading, worthwhile: threadsFor(model) }, (batch) => {
    const sampler = new Sampler(model, faults, batch, random);
    const proposer = new Proposer(model, fills, limits, random);
    return use(new TestSearch({ model, faults, sampler, proposer, limits, random }, spreading));
  });
}

/**
 * Searches for the test with the best coverage for its area. Traces choose the stimulus and the control points, fault
 * simulation picks the observation points, and a round's result is kept only if fault simulation confirms it.
 */
export class TestSearch {
  private readonly parts: SearchParts;
  private readonly spreading: Spreading;
  /** The coverage of a trial that meets the target. It is over 100 if none does. */
  private needed: number;
  /** The plan by whose whole module `needed` was last set. */
  private calibrated?: SelfTestPlan;

  constructor(parts: SearchParts, spreading: Spreading) {
    this.parts = parts;
    this.spreading = spreading;
    this.needed = parts.limits.target.isGiven ? 100 : parts.limits.target.inner;
  }

  /** Rounds come in the order of rising price, so the cheapest changes come first. */
  async run(start: Choice, rounds: readonly Round[]): Promise<Trial> {
    const { limits } = this.parts;
    let best = limits.target.isGiven || !limits.removes ? await this.confirm(start) : undefined;
    let isPruned = !limits.removes;
    for (const [index, round] of rounds.entries()) {
      if (best) await this.calibrate(best);
      const mayGrow = !best || this.mayPay(best, round);
      if (!mayGrow && (isPruned || !round.prunes)) continue;
      isPruned = !!round.prunes;
      this.spreading.progress?.('searching for the test', index / rounds.length);
      const next = await this.improved(
        best ?? start,
        mayGrow ? round : { price: round.price, steps: 0, prunes: true },
      );
      best = best ? this.better([best, next], round.price) : next;
    }
    return limits.target.isGiven ? this.toppedUp(best!, 2 * rounds.at(-1)!.price) : best!;
  }

  confirm(choice: Choice): Promise<Trial> {
    return tryChoice(this.parts, choice, this.spreading);
  }

  /** Adds each observation point that costs at most `price` for a point of coverage, up to the coverage `target`. */
  async observe(choice: Choice, price: number, target = this.needed): Promise<Trial> {
    const { model, faults, limits } = this.parts;
    const count = limits.probes - choice.plan.probes.length;
    const trial = await this.watch(choice, count > 0 && price > 0 ? model.subject.sites.probes : []);
    const responses = model.outputs.length + choice.plan.probes.length;
    const areaOf = (probe: Probe): number => PROBE + (limits.slack.isLate(probe, responses) ? FLIP_FLOP : 0);
    let area = this.roomOf(choice);
    const chosen = (): Trial =>
      withProbes(faults, { ...trial, ...this.recounted(trial) }, { count, price, areaOf, area, target });
    await faults.dropRedundant((fault) => trial.missed[fault] > 0.5);
    // An observation point may bring logic of its own, which only the whole module shows.
    for (let observed = chosen(); ; observed = chosen()) {
      const excess = -this.roomOf(observed);
      if (excess <= 0 || observed.plan === trial.plan) return this.recounted(observed);
      area -= Math.max(excess, PROBE);
    }
  }

  /** Tries a few other sequences of the generator on a small design, where luck decides some faults. */
  async withLuck(trial: Trial, price: number): Promise<Trial> {
    const { limits, model, random } = this.parts;
    const { plan, settings } = trial;
    const count = Math.min(LUCK.most, Math.floor(LUCK.work / (plan.cycles * model.circuit.origins.length)));
    if (count === 0 || !(limits.seed || limits.reseeds) || trial.coverage.stuckAt >= this.needed) {
      return trial;
    }
    const moves = new PlanMoves(random, plan.phases.length);
    const plans = range(count).map((index): SelfTestPlan => {
      const reseeds = limits.reseeds && (!limits.seed || index % 3 === 2);
      return reseeds ? moves.addReseed(plan)(plan) : { ...plan, seed: random.below(SEEDS) };
    });
    const trials = await Promise.all(plans.map((own) => this.confirm({ plan: own, settings })));
    return this.better([trial, ...trials], price);
  }

  /** Returns how much more area a choice may take. */
  roomOf(choice: Choice): number {
    const { limits, model } = this.parts;
    return limits.area === Infinity ? Infinity : limits.area - areaOf(model.subject, choice);
  }

  /** Of some trials, returns the one that gives most for its area; of equals, the first. */
  better(trials: readonly Trial[], price: number): Trial {
    const enough = { stuckAt: this.needed, transition: this.needed };
    const least = Math.min(0, this.roomOf(trials[0]));
    return bestBy(
      trials.map((trial) => this.recounted(trial)).filter((trial) => this.roomOf(trial) >= least),
      (trial) =>
        (this.parts.limits.target.isGiven && trial.coverage.stuckAt >= this.needed ? TARGET_WORTH : 0) +
        worthOf(trial.coverage, enough) -
        delayCost(this.parts.limits, trial.plan) -
        this.areaOf(trial) / price,
    );
  }

  /** Returns a trial's coverage without the faults that have since been proven redundant. */
  private recounted(trial: Trial): Trial {
    return { ...trial, coverage: this.parts.faults.coverage(trial.missed) };
  }

  private areaOf(choice: Choice): number {
    return this.parts.proposer.priceOf(choice) + PROBE * choice.plan.probes.length;
  }

  private async watch(choice: Choice, probes: readonly Probe[]): Promise<WatchedTrial> {
    const { faults, sampler } = this.parts;
    if (faults.count <= MANY_FAULTS.count) return tryChoice(this.parts, choice, this.spreading, probes);
    const { exposed } = await sampler.survey(choice);
    const cycles = Math.min(choice.plan.cycles, MANY_FAULTS.cycles);
    const [early, late] = [cycles, choice.plan.cycles - cycles].map((own) =>
      sampler.missChances(choice, own),
    );
    return tryChoice(this.parts, choice, this.spreading, probes, {
      isEasy: (fault) => exposed[fault] >= MANY_FAULTS.lanes,
      cycles,
      // Tracing errs on a fault that it promised and that the trial has missed.
      staysMissed: (fault) => (early[exposed[fault]] < MANY_FAULTS.surprise ? 1 : late[exposed[fault]]),
    });
  }

  private async calibrate(trial: Trial): Promise<void> {
    const { limits, model } = this.parts;
    if (!limits.target.isGiven || trial.plan === this.calibrated) return;
    this.calibrated = trial.plan;
    const whole = { ...trial, plan: limits.staged(trial) };
    this.needed =
      trial.coverage.stuckAt + (await shortfallOf(model.subject, whole, limits.target, this.spreading));
  }

  /** The last round aims by an earlier plan's distance to the whole module, and so may end just short of a given target. */
  private async toppedUp(trial: Trial, price: number): Promise<Trial> {
    await this.calibrate(trial);
    return this.recounted(trial).coverage.stuckAt < this.needed ? this.observe(trial, price) : trial;
  }

  private mayPay({ coverage }: Trial, { price, headroom = 0 }: Round): boolean {
    const left = { stuckAt: 100 - coverage.stuckAt, transition: 100 - coverage.transition };
    const isWorthIt = this.parts.limits.target.isGiven || worthOf(left) * price >= LEAST_STAKE;
    return coverage.stuckAt < this.needed && left.stuckAt >= headroom && isWorthIt;
  }

  private async improved(from: Choice | Trial, round: Round): Promise<Trial> {
    const { sampler, proposer, limits, faults } = this.parts;
    sampler.caution = 1;
    let survey = await sampler.survey(from, proposer.sampled);
    // A trial tells how far a survey lies from the truth.
    const offset = 'coverage' in from ? survey.coverage.stuckAt - from.coverage.stuckAt : 0;
    if (round.hope && limits.probes > from.plan.probes.length) {
      const hoped =
        round.hope === 'all'
          ? this.parts.model.subject.sites.probes
          : suspectsOf(this.parts, survey).probes(HOPE.bits + faults.count / HOPE.faultsPerBit);
      const plan = { ...from.plan, probes: [...new Set([...from.plan.probes, ...hoped])] };
      survey = await sampler.survey({ plan, settings: from.settings }, proposer.sampled);
    }
    const budget = proposer.priceOf(from) + Math.max(0, this.roomOf(from));
    const terms: Terms = { price: round.price, enough: this.needed + offset, budget };
    const batches = new Batches(this.parts, terms);
    sampler.caution = round.caution ?? 1;
    survey = sampler.scaled(survey);
    survey = await batches.grow(survey, round.steps);
    if (round.sizesGenerator) survey = await this.withGenerator(this.lengthened(survey), batches);
    if (round.prunes && limits.removes) survey = await batches.prune(survey, 2);
    const { plan, settings } = survey.choice;
    return this.observe(
      { plan: { ...plan, probes: limits.removes ? [] : from.plan.probes }, settings },
      round.price,
    );
  }

  /** A survey tells the coverage of a longer test without a further trace. */
  private lengthened(survey: Survey): Survey {
    const { plan, settings } = survey.choice;
    if (2 * plan.cycles > this.parts.limits.cycles) return survey;
    const choice = { plan: withRoomFor({ ...plan, cycles: 2 * plan.cycles }), settings };
    const longer = this.parts.sampler.scaled({ ...survey, choice });
    return longer.coverage.stuckAt - survey.coverage.stuckAt >= WORTH_DOUBLING
      ? this.lengthened(longer)
      : survey;
  }

  /** Tries the next wider generator and the next narrower one, and goes on in the direction that pays. */
  private async withGenerator(start: Survey, batches: Batches): Promise<Survey> {
    const { sampler, proposer, limits } = this.parts;
    const { plan, settings } = start.choice;
    let best = start;
    const allowed = GENERATOR_WIDTHS.filter((width) => width >= (limits.generator ?? Infinity));
    for (const direction of [-1, 1]) {
      const widths = allowed.filter((width) => Math.sign(width - plan.generatorWidth) === direction);
      for (const generatorWidth of direction < 0 ? widths.reverse() : widths) {
        const own = ifTimed(plan, { ...plan, generatorWidth, reseeds: [] });
        const survey = own === plan ? best : await sampler.survey({ plan: own, settings }, proposer.sampled);
        if (batches.scoreOf(survey) <= batches.scoreOf(best)) break;
        best = survey;
      }
      if (best !== start) break;
    }
    return best;
  }
}
