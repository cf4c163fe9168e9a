import { repeat } from '../../support/collections.ts';
import type { Progress } from '../../support/progress.ts';
import type { Random } from '../../support/random.ts';
import type { Settings } from '../design/design.ts';
import { type Access, accessOf } from '../selftest/access.ts';
import type { Subject } from '../selftest/core.ts';
import { ACTIONS, type SelfTestPlan, type Site, siteKey } from '../selftest/plan.ts';
import type { Fills } from '../xfill/fills.ts';
import { fillMoves } from '../xfill/moves.ts';
import { climb } from './climb.ts';
import { LaneModel, type Scope } from './lane-model.ts';
import { type Move, PlanMoves } from './moves.ts';
import { chooseProbes } from './observe.ts';
import { priceOf, PROBE, worthOf } from './prices.ts';
import { Suspects } from './scope.ts';
import { type Choice, headroomOf, type Trial, tryChoice } from './trial.ts';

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
  /** The stuck-at coverage that is enough. */
  readonly target: number;
  /** The most area of the whole module, in NAND2s. */
  readonly area: number;
}

/** One round of the search. */
export interface Round {
  /** The area that a point of coverage may cost, in NAND2s. */
  readonly price: number;
  /** The gate evaluations that its climb may spend. */
  readonly work: number;
  /** Whether the climb takes the weakest elements as observed, to find what only pays with observation points. */
  readonly isHopeful?: boolean;
}

const TRACED_CYCLES = 1024;
const SCOPE = { siteBits: 260, slots: 60, probeBits: 96 };
const STEPS = { least: 3, most: 40, patience: 4 };
const GENERATORS_TRIED = 20;
/** A round is skipped if all that is left to gain is worth fewer NAND2s than this. */
const LEAST_STAKE = 80;

/**
 * Searches for the test with the best mission coverage for its area. Traces propose changes of the stimulus, fault
 * simulation picks the observation points, and a round's result is kept only if fault simulation confirms it.
 */
export class TestSearch {
  private readonly subject: Subject;
  private readonly fills: Fills;
  private readonly free: Freedom;
  private readonly random: Random;
  private readonly access: Access;
  private readonly smallest: Settings;

  constructor(subject: Subject, fills: Fills, free: Freedom, random: Random) {
    this.subject = subject;
    this.fills = fills;
    this.free = free;
    this.random = random;
    this.access = accessOf(subject);
    this.smallest = fills.smallest();
  }

  aimingAt(target: number): TestSearch {
    return new TestSearch(this.subject, this.fills, { ...this.free, target }, this.random);
  }

  confirm(choice: Choice): Trial {
    return tryChoice(
      this.subject,
      choice,
      choice.plan.probes.length < this.free.probes ? this.access.probes : [],
    );
  }

  /** Rounds come in the order of rising price, so the cheapest changes come first. */
  run(start: Trial, rounds: readonly Round[], progress?: Progress): Trial {
    let best = start;
    rounds.forEach((round, index) => {
      const mayPay = worthOf(headroomOf(best)) * round.price >= LEAST_STAKE;
      if (index > 0 && (best.coverage.stuckAt >= this.free.target || !mayPay)) return;
      progress?.('searching for the test', index / rounds.length);
      const scoreOf = ({ coverage, area }: Trial): number =>
        area > Math.max(this.free.area, start.area) ? -Infinity : worthOf(coverage) - area / round.price;
      const climbed = this.withProbes(
        this.confirm(this.climbed(best, round, index === 0, index === rounds.length - 1)),
        round.price,
      );
      const next = scoreOf(climbed) > scoreOf(best) ? climbed : this.withProbes(best, round.price);
      if (scoreOf(next) > scoreOf(best)) best = next;
      if (process.env.KLOG)
        console.error(
          round.price.toFixed(0),
          climbed === best,
          climbed.coverage,
          Math.round(climbed.area),
          climbed.plan.points.length,
          climbed.plan.probes.length,
          Math.round(performance.now()),
        );
    });
    return best;
  }

  /** With each observation point that costs at most `price` for a point of coverage. */
  withProbes(trial: Trial, price: number, target = this.free.target): Trial {
    const { plan, area } = trial;
    const count = Math.min(
      this.free.probes - plan.probes.length,
      Math.floor((this.free.area - area) / (1.1 * PROBE)),
    );
    const probes = chooseProbes(trial, { count, worth: PROBE / price, target });
    return probes.length > 0
      ? this.confirm({ ...trial, plan: { ...plan, probes: [...plan.probes, ...probes] } })
      : trial;
  }

  private climbed(
    trial: Trial,
    { price, work, isHopeful }: Round,
    isFirst: boolean,
    isLast: boolean,
  ): Choice {
    const { subject, free, random, smallest } = this;
    const suspects = new Suspects(subject, this.access, trial, random);
    const scope = {
      sites: suspects.sites(free.controlPoints > 0 ? SCOPE.siteBits : 0),
      slots: suspects.slots(free.fill ? this.fills.slots : [], SCOPE.slots),
      probes: [...trial.plan.probes, ...suspects.probes(isHopeful && free.probes > 0 ? SCOPE.probeBits : 0)],
    };
    const model = new LaneModel(subject, trial.settings, scope, Math.min(TRACED_CYCLES, trial.plan.cycles));
    const budget = Math.max(0, free.area - trial.area) + priceOf(trial, smallest);
    const scores = (choices: readonly Choice[]): number[] =>
      model.estimate(choices).map((estimate, index) => {
        const cost = priceOf(choices[index], smallest);
        return cost > budget || this.countPoints(choices[index].plan) > free.controlPoints
          ? -Infinity
          : worthOf(estimate) - cost / price;
      });
    const moves = new PlanMoves(random, trial.plan.phases.length);
    const once = (from: Choice, draw: (plan: SelfTestPlan) => Move<SelfTestPlan>): Choice =>
      climb(
        from,
        { scores, drawMove: ({ plan }) => ofPlan(draw(plan)) },
        { steps: 1, patience: 1, least: 0, neighbours: GENERATORS_TRIED },
      );
    const steps = Math.min(STEPS.most, Math.max(STEPS.least, Math.round(work / model.work)));
    const start =
      isFirst && free.generator ? once(trial, (plan) => moves.changeGenerator(plan, free.seed)) : trial;
    const { plan, settings } = climb(
      start,
      { scores, drawMove: this.moveDrawer(moves, scope) },
      { steps, patience: STEPS.patience, least: 4 / price },
    );
    return isLast && free.reseeds
      ? once({ plan, settings }, (own) => moves.addReseed(own))
      : { plan, settings };
  }

  private countPoints({ points }: SelfTestPlan): number {
    return points.filter(({ signal }) => this.subject.signals.has(signal)).length;
  }

  private moveDrawer(moves: PlanMoves, scope: Scope): (from: Choice) => Move<Choice> {
    const { free, random } = this;
    const conditions = this.subject.design.controller.conditions.flatMap((signal) =>
      ACTIONS.map((action): Site => ({ signal, action, low: 0, width: 1 })),
    );
    const sites = new Map([...scope.sites, ...conditions].map((site) => [siteKey(site), site]));
    const changeFill = fillMoves(this.fills, this.smallest, random, scope.slots);
    const refill = ({ settings: before }: Choice): Move<Choice> => {
      const after = changeFill(before);
      return (choice) => ({
        ...choice,
        settings: choice.settings.map((row, i) => (after[i] === before[i] ? row : after[i])),
      });
    };
    const changePoint = ({ points }: SelfTestPlan): Move<SelfTestPlan> => {
      const point = random.pick(points);
      return moves.changePoint(point, sites.get(siteKey(point))!);
    };
    return (from) => {
      const { plan } = from;
      const hasPhases = plan.phases.length > 1;
      const kinds: [share: number, isOn: boolean, draw: () => Move<Choice>][] = [
        [9, scope.sites.length > 0, () => ofPlan(moves.addPoint(random.pick(scope.sites)))],
        [2, !plan.replay && conditions.length > 0, () => ofPlan(moves.addPoint(random.pick(conditions)))],
        [5, plan.points.length > 0, () => ofPlan(changePoint(plan))],
        [2, scope.slots.length > 0, () => refill(from)],
        [2, free.weights && hasPhases && plan.phases[0].length > 0, () => ofPlan(moves.changeWeights(plan))],
        [1, free.resets, () => ofPlan(moves.changeResets(plan.resets))],
        [1, free.realStatus && hasPhases && !!plan.replay, () => ofPlan(moves.changeRealPhases())],
      ];
      const urn = kinds.flatMap(([share, isOn, draw]) => repeat(draw, isOn ? share : 0));
      return urn.length > 0 ? random.pick(urn)() : (choice) => choice;
    };
  }
}

function ofPlan(move: Move<SelfTestPlan>): Move<Choice> {
  return ({ plan, settings }) => ({ plan: move(plan), settings });
}
