import type { Estimate } from '../../gates/simulate/tracer.ts';
import { repeat } from '../../support/collections.ts';
import type { Random } from '../../support/random.ts';
import type { ControlWords } from '../design/design.ts';
import type { CoreUnderTest } from '../selftest/core-under-test.ts';
import {
  ACTIONS,
  type ControlPoint,
  type SelfTestPlan,
  type ControlSite,
  siteKey,
} from '../selftest/plan.ts';
import type { Fills } from '../xfill/fills.ts';
import { fillMoves } from '../xfill/moves.ts';
import { climb } from './climb.ts';
import { LaneModel, type SearchScope } from './lane-model.ts';
import { type SearchMove, PlanMoves } from './moves.ts';
import { priceOf, worthOf } from './prices.ts';
import { pruned } from './prune.ts';
import { pointsOnRareSites } from './rare-sites.ts';
import { Suspects } from './scope.ts';
import type { Slack } from './slack.ts';
import { type Choice, headroomOf, neededFor, type Target, type Trial } from './trial.ts';

/** What the search may change, and where it stops. */
export interface Freedom {
  readonly fill: boolean;
  readonly weights: boolean;
  readonly resets: boolean;
  readonly generator: boolean;
  readonly seed: boolean;
  readonly reseeds: boolean;
  readonly realStatus: boolean;
  /** The most of each kind. Those on conditions do not count. */
  readonly controlPoints: number;
  readonly probes: number;
  readonly target: Target;
  /** The most area of the whole module, in NAND2s. */
  readonly area: number;
  readonly slack: Slack;
  /** The points of coverage that a percent of the clock period is worth. */
  readonly delayWorth: number;
}

/** One round of the search. */
export interface Round {
  /** The area that a point of coverage may cost, in NAND2s. */
  readonly price: number;
  /** The gate evaluations that its climb may spend. */
  readonly work: number;
  /** Whether the climb takes the weakest elements as observed, to find what only pays with observation points. */
  readonly isHopeful?: boolean;
  /** Whether the observation points are chosen afresh, as new control points may have made old ones needless. */
  readonly dropsProbes?: boolean;
  /** What else it tries: other generators before its climb, or a reseed after it. */
  readonly tries?: 'generators' | 'reseeds';
  /** Whether on a hard design it tries more, and starts with a point on every rare condition, less those that do not pay. */
  readonly isThorough?: boolean;
  /** It is skipped unless so many points of stuck-at coverage are left to gain. */
  readonly headroom?: number;
}

const TRACED_CYCLES = 1024;
const SCOPE = { siteBits: 260, dontCares: 60, probeBits: 96 };
const STEPS = { least: 4, most: 40, patience: 4 };
/** A design is hard while so many points of stuck-at coverage are left. A thorough round then takes these sites and steps. */
const HARD = { headroom: 4, siteBits: 600, steps: 20 };
/** A step that gains less than so many NAND2s are worth counts as idle. */
const LEAST_STEP = 4;
/** Each generator must be simulated, so one step tries only a few. */
const GENERATOR_STEP = { steps: 1, patience: 1, least: 0, neighbours: 20 };

/** Proposes changes of the stimulus, the control points and the fill, by climbing on traced estimates. */
export class Proposer {
  private readonly subject: CoreUnderTest;
  private readonly fills: Fills;
  private readonly free: Freedom;
  private readonly random: Random;
  private readonly smallest: ControlWords;

  constructor(subject: CoreUnderTest, fills: Fills, free: Freedom, random: Random) {
    this.subject = subject;
    this.fills = fills;
    this.free = free;
    this.random = random;
    this.smallest = fills.smallest();
  }

  propose(trial: Trial, round: Round): Choice {
    const { free } = this;
    const { price, work, tries } = round;
    const isHard = !!round.isThorough && headroomOf(trial).stuckAt >= HARD.headroom;
    const added = isHard ? this.saturating(trial) : [];
    const scope = this.scopeOf(trial, round, added, isHard ? HARD.siteBits : SCOPE.siteBits);
    const model = new LaneModel(
      this.subject,
      trial.settings,
      scope,
      Math.min(TRACED_CYCLES, trial.plan.cycles),
    );
    const scores = this.scorer(trial, model, price);
    const moves = new PlanMoves(this.random, trial.plan.phases.length, (site) => free.slack.isTight(site));
    const once = (from: Choice, draw: (plan: SelfTestPlan) => SearchMove<SelfTestPlan>): Choice =>
      climb(from, { scores, drawMove: ({ plan }) => ofPlan(draw(plan)) }, GENERATOR_STEP);
    const steps = Math.min(
      STEPS.most,
      Math.max(isHard ? HARD.steps : STEPS.least, Math.round(work / model.work)),
    );
    const pace = { steps, patience: STEPS.patience, least: LEAST_STEP / price };
    const saturated = { ...trial, plan: { ...trial.plan, points: [...trial.plan.points, ...added] } };
    const seeded = added.length > 0 ? pruned(saturated, scores) : trial;
    const start =
      tries === 'generators' && free.generator
        ? once(seeded, (plan) => moves.changeGenerator(plan, free.seed))
        : seeded;
    const climbed = climb(start, { scores, drawMove: this.moveDrawer(moves, scope) }, pace);
    return tries === 'reseeds' && free.reseeds ? once(climbed, (plan) => moves.addReseed(plan)) : climbed;
  }

  /** A limit on the points or on the area leaves no room for a start with too many. */
  private saturating(trial: Trial): ControlPoint[] {
    const { controlPoints, area, slack } = this.free;
    const isFree = controlPoints === Infinity && area === Infinity;
    return isFree ? pointsOnRareSites(this.subject, trial, slack, this.random) : [];
  }

  private scopeOf(
    trial: Trial,
    { isHopeful }: Round,
    added: readonly ControlPoint[],
    siteBits: number,
  ): SearchScope {
    const { free } = this;
    const suspects = new Suspects(this.subject, trial, this.random);
    return {
      sites: suspects.sites([...trial.plan.points, ...added], free.controlPoints > 0 ? siteBits : 0),
      dontCares: suspects.dontCares(free.fill ? this.fills.dontCares : [], SCOPE.dontCares),
      probes: [...trial.plan.probes, ...suspects.probes(isHopeful && free.probes > 0 ? SCOPE.probeBits : 0)],
    };
  }

  /** The estimate of the trial's own choice tells how far estimates lie from the truth. */
  private scorer(trial: Trial, model: LaneModel, price: number): (choices: readonly Choice[]) => number[] {
    const { free, smallest, subject } = this;
    const budget = Math.max(0, free.area - trial.area) + priceOf(trial, smallest);
    const target = neededFor(free.target, trial);
    const [own] = model.estimate([trial]);
    const enough: Estimate = {
      stuckAt: own.stuckAt + target - trial.coverage.stuckAt,
      transition: own.transition + target - trial.coverage.transition,
    };
    return (choices) =>
      model.estimate(choices).map((estimate, index) => {
        const cost = priceOf(choices[index], smallest);
        const inside = choices[index].plan.points.filter(({ signal }) => subject.signals.has(signal));
        return cost > budget || inside.length > free.controlPoints
          ? -Infinity
          : worthOf(estimate, enough) - cost / price - delayCost(free, choices[index].plan);
      });
  }

  private moveDrawer(moves: PlanMoves, scope: SearchScope): (from: Choice) => SearchMove<Choice> {
    const { free, random } = this;
    const conditions = this.subject.design.controller.conditions.flatMap((signal) =>
      ACTIONS.map((action): ControlSite => ({ signal, action, low: 0, width: 1 })),
    );
    const sites = new Map([...scope.sites, ...conditions].map((site) => [siteKey(site), site]));
    const changeFill = fillMoves(this.fills, this.smallest, random, scope.dontCares);
    const refill = ({ settings: before }: Choice): SearchMove<Choice> => {
      const after = changeFill(before);
      return (choice) => ({
        ...choice,
        settings: choice.settings.map((row, i) => (after[i] === before[i] ? row : after[i])),
      });
    };
    const changePoint = ({ points }: SelfTestPlan): SearchMove<SelfTestPlan> => {
      const point = random.pick(points);
      return moves.changePoint(point, sites.get(siteKey(point))!);
    };
    return (from) => {
      const { plan } = from;
      const hasPhases = plan.phases.length > 1;
      const kinds: [share: number, isOn: boolean, draw: () => SearchMove<Choice>][] = [
        [9, scope.sites.length > 0, () => ofPlan(moves.addPoint(random.pick(scope.sites)))],
        [2, !plan.replay && conditions.length > 0, () => ofPlan(moves.addPoint(random.pick(conditions)))],
        [5, plan.points.length > 0, () => ofPlan(changePoint(plan))],
        [2, scope.dontCares.length > 0, () => refill(from)],
        [2, free.weights && hasPhases && plan.phases[0].length > 0, () => ofPlan(moves.changeWeights(plan))],
        [1, free.resets, () => ofPlan(moves.changeResets(plan.resets))],
        [1, free.realStatus && hasPhases && !!plan.replay, () => ofPlan(moves.changeRealPhases())],
      ];
      const urn = kinds.flatMap(([share, isOn, draw]) => repeat(draw, isOn ? share : 0));
      return urn.length > 0 ? random.pick(urn)() : (choice) => choice;
    };
  }
}

/** Returns what the delay of a plan's points costs, in points of coverage. */
export function delayCost({ slack, delayWorth }: Freedom, plan: SelfTestPlan): number {
  return delayWorth * slack.excessOf(slack.pathOf(plan));
}

function ofPlan(move: SearchMove<SelfTestPlan>): SearchMove<Choice> {
  return ({ plan, settings }) => ({ plan: move(plan), settings });
}
