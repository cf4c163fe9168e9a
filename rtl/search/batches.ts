import type { Estimate } from '../../gates/simulate/tracer.ts';
import { LANES } from '../../gates/simulate/machine.ts';
import { bestBy, unique } from '../../support/collections.ts';
import type { Random } from '../../support/random.ts';
import { cover, type Offer } from './cover.ts';
import type { SearchFaults } from './faults.ts';
import { delayCost, type SearchLimits } from './limits.ts';
import type { Choice, SearchModel } from './model.ts';
import type { SearchMove } from './moves.ts';
import { worthOf } from './prices.ts';
import type { Proposer } from './proposer.ts';
import type { Sampler, Scrutiny, Survey } from './sampler.ts';
import { Suspects } from './suspects.ts';

/** Every move first gets one lane, and a finalist eight. A saving must show no loss in eight lanes, and then in 32. */
const SCREENING: Scrutiny = { lanes: 1, changed: 0.03 };
const FINAL: Scrutiny = { lanes: 8, changed: 0.1 };
const SAVING: readonly Scrutiny[] = [
  { lanes: 8, changed: 0.1 },
  { lanes: 32, changed: 0.2 },
];
/** The traces of a step's screening grow with the square root of the sites, within limits. A share of its moves become finalists. */
const EFFORT = { leastTraces: 2, mostTraces: 6, sitesPerSquaredTrace: 8, finalists: 1 / 8 };
/** One lane finds only a part of what a move gains, so the screening counts its cost for less. */
const SCREENING_DISCOUNT = 0.4;
/** The finalists that win are partly lucky, so a batch aims at so many times what is left to gain. */
const HOPE_FACTOR = 3;
/** Two moves for the same faults each seem needless beside the other, so a share of what a move gains alone counts too. */
const SOLO_SHARE = 0.15;
/** The fee of a `cover`, and what a step must be worth for another to follow, in NAND2s. */
const FEE = 4;
const LEAST_STEP = 6;

/** The terms on which the search buys. */
export interface Terms {
  /** The area that a point of coverage may cost, in NAND2s. */
  readonly price: number;
  /** The coverage in a survey beyond which more is worth nothing. */
  readonly enough: number;
  /** The most that `priceOf` may give. */
  readonly budget: number;
}

interface MoveOffer extends Offer {
  readonly move: SearchMove<Choice>;
}

export interface SearchParts {
  readonly model: SearchModel;
  readonly faults: SearchFaults;
  readonly sampler: Sampler;
  readonly proposer: Proposer;
  readonly limits: SearchLimits;
  readonly random: Random;
}

/**
 * Changes a choice by batches of moves. Each move is traced alone, a cover picks those that help different faults, and a
 * survey of the batch and of its first parts decides how much of it stays.
 */
export class Batches {
  private readonly parts: SearchParts;
  private readonly terms: Terms;
  private readonly worths: Float32Array;
  /** The finalists that paid in the last step and were not taken. */
  private runnersUp: SearchMove<Choice>[] = [];

  constructor(parts: SearchParts, terms: Terms) {
    this.parts = parts;
    this.terms = terms;
    this.worths = parts.faults.worths();
  }

  /** Takes up to `steps` steps that add coverage, and stops after two that add little. */
  async grow(start: Survey, steps: number): Promise<Survey> {
    let best = start;
    for (
      let step = 0, idle = 0;
      step < steps && idle < 2 && best.coverage.stuckAt < this.terms.enough;
      step++
    ) {
      const next = await this.withBatch(best, await this.paying(best, await this.additions(best)));
      if ((this.scoreOf(next) - this.scoreOf(best)) * this.terms.price < LEAST_STEP) idle++;
      best = next;
    }
    return best;
  }

  /** Removes what later moves have made needless, in up to `passes` passes. */
  async prune(start: Survey, passes: number): Promise<Survey> {
    let best = start;
    let moves = this.parts.proposer.savings(start.choice);
    for (let pass = 0; pass < passes && moves.length > 0; pass++) {
      for (const scrutiny of SAVING.slice(pass > 0 ? 1 : 0)) {
        moves = await this.harmless(best, moves, scrutiny);
      }
      const next = await this.withBatch(best, moves);
      moves = next === best ? moves.slice(1) : moves;
      best = next;
    }
    return best;
  }

  /** Returns the worth of a surveyed choice less its costs, in points of coverage. */
  scoreOf({ choice, coverage }: Pick<Survey, 'choice' | 'coverage'>): number {
    return worthOf(this.capped(coverage)) - this.costOf(choice);
  }

  /** Once stuck-at coverage is enough, a gain of transition coverage counts for nothing either. */
  private capped({ stuckAt, transition }: Estimate): Estimate {
    const excess = Math.max(0, stuckAt - this.terms.enough);
    return { stuckAt: stuckAt - excess, transition: transition - excess };
  }

  private priceOf(choice: Choice): number {
    return this.parts.proposer.priceOf(choice);
  }

  private costOf(choice: Choice): number {
    return this.priceOf(choice) / this.terms.price + delayCost(this.parts.limits, choice.plan);
  }

  private isAllowed(choice: Choice, from: Choice): boolean {
    const { limits, model } = this.parts;
    const count = ({ plan }: Choice): number =>
      plan.points.filter(({ signal }) => model.subject.signals.has(signal)).length;
    return (
      this.priceOf(choice) <= Math.max(this.terms.budget, this.priceOf(from)) &&
      (limits.controlPoints === Infinity || count(choice) <= Math.max(limits.controlPoints, count(from)))
    );
  }

  private async offers(
    base: Survey,
    moves: readonly SearchMove<Choice>[],
    scrutiny: Scrutiny,
  ): Promise<(MoveOffer & { choice: Choice })[]> {
    const choices = moves.map((move) => move(base.choice));
    const gains = await this.parts.sampler.gains(base, this.worths, choices, scrutiny);
    const before = this.costOf(base.choice);
    // Most moves gain nothing, and need no price.
    const costOf = (index: number): number =>
      scrutiny === SCREENING && gains[index].total <= 0 ? Infinity : this.costOf(choices[index]) - before;
    return moves.map((move, index) => ({
      move,
      choice: choices[index],
      gain: gains[index],
      cost: costOf(index),
    }));
  }

  private async additions(base: Survey): Promise<MoveOffer[]> {
    const { proposer } = this.parts;
    const { price, enough, budget } = this.terms;
    const wanted = 2 * Math.round(Math.sqrt(proposer.siteCount / EFFORT.sitesPerSquaredTrace) / 2);
    const count = LANES * Math.min(EFFORT.mostTraces, Math.max(EFFORT.leastTraces, wanted));
    const drawn = proposer.additions(base, suspectsOf(this.parts, base), count);
    const limits = { count: Infinity, room: Infinity, budget: Infinity, fee: FEE / price };
    const allowed = (offers: (MoveOffer & { choice: Choice })[]): MoveOffer[] =>
      offers.filter(({ choice, cost }) => cost < Infinity && this.isAllowed(choice, base.choice));
    const screened = allowed(await this.offers(base, drawn, SCREENING));
    const kept = this.runnersUp.slice(0, (EFFORT.finalists * count) / 4);
    const finalists = cover(
      screened.map((offer) => ({ ...offer, cost: SCREENING_DISCOUNT * offer.cost })),
      { ...limits, count: EFFORT.finalists * count - kept.length, overlap: 0.6 },
    );
    const offers = allowed(await this.offers(base, [...kept, ...finalists.map(({ move }) => move)], FINAL));
    const left = enough - base.coverage.stuckAt;
    const room = HOPE_FACTOR * worthOf({ stuckAt: left, transition: left });
    const chosen = cover(offers, {
      ...limits,
      room,
      budget: (budget - this.priceOf(base.choice)) / price,
      overlap: 1,
    });
    const rivals = cover(offers, { ...limits, overlap: 0 });
    this.runnersUp = rivals.filter((offer) => !chosen.includes(offer)).map(({ move }) => move);
    return chosen;
  }

  /** Returns those of some moves that pay among the others, the best first. */
  private async paying(base: Survey, offers: readonly MoveOffer[]): Promise<SearchMove<Choice>[]> {
    const moves = offers.map(({ move }) => move);
    if (moves.length < 3) return moves;
    const effects = await this.parts.sampler.effects(base.choice, this.worths, moves);
    return offers
      .map(({ move, gain, cost }, index) => ({
        move,
        profit: effects[index] + SOLO_SHARE * gain.total - cost,
      }))
      .filter(({ profit }) => profit > 0)
      .sort((a, b) => b.profit - a.profit)
      .map(({ move }) => move);
  }

  /** Returns the savings that are worth their loss, the best first. */
  private async harmless(
    base: Survey,
    moves: readonly SearchMove<Choice>[],
    scrutiny: Scrutiny,
  ): Promise<SearchMove<Choice>[]> {
    const before = this.costOf(base.choice);
    const savings = moves.filter((move) => this.costOf(move(base.choice)) < before);
    const spare = Math.max(0, base.coverage.stuckAt - this.terms.enough);
    const offers = await this.offers(base, savings, scrutiny);
    const lossRate = ({ gain, cost }: MoveOffer): number => gain.total / cost;
    return offers
      .filter(({ gain, cost }) => Math.min(0, gain.total + spare) > cost)
      .sort((a, b) => lossRate(a) - lossRate(b) || a.cost - b.cost)
      .map(({ move }) => move);
  }

  /** Returns the best of the base, the whole batch and its first third; and if the base wins, tries a still smaller part. */
  private async withBatch(base: Survey, moves: readonly SearchMove<Choice>[]): Promise<Survey> {
    const { sampler, proposer } = this.parts;
    if (moves.length === 0) return base;
    const sizes = unique([1, 3, 9].map((divisor) => Math.ceil(moves.length / divisor)));
    for (const own of sizes.map((size) => [size]).slice(0, 2)) {
      const choices = own.map((size) =>
        moves.slice(0, size).reduce((choice, move) => {
          const changed = move(choice);
          return this.isAllowed(changed, choice) ? changed : choice;
        }, base.choice),
      );
      const surveys = await Promise.all(choices.map((choice) => sampler.survey(choice, proposer.sampled)));
      const best = bestBy([base, ...surveys], (survey) => this.scoreOf(survey));
      if (best !== base) return best;
    }
    return base;
  }
}

/** Returns where a surveyed test is likely to miss stuck-at faults. */
export function suspectsOf({ model, faults, random }: SearchParts, { missed }: Survey): Suspects {
  const misses = new Map<string, number>();
  for (let fault = 0; fault < faults.stuckAt.length; fault++) {
    if (missed[fault] * faults.counts[fault] < 0.1) continue;
    const origin = faults.originOf(fault);
    misses.set(origin, (misses.get(origin) ?? 0) + missed[fault]);
  }
  return new Suspects(model.subject, misses, random);
}
