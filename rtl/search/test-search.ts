import type { Random } from '../../support/random.ts';
import type { Spreading } from '../../support/tasks/tasks.ts';
import type { CoreUnderTest } from '../selftest/core-under-test.ts';
import type { Probe } from '../selftest/plan.ts';
import type { Fills } from '../xfill/fills.ts';
import { chooseProbes } from './observe.ts';
import { FLIP_FLOP, PROBE, worthOf } from './prices.ts';
import { delayCost, type Freedom, Proposer, type Round } from './propose.ts';
import { RedundantFaults } from './redundant.ts';
import { type Choice, headroomOf, neededFor, type Trial, tryChoice } from './trial.ts';

/** A round is skipped if all that is left to gain is worth fewer NAND2s than this. */
const LEAST_STAKE = 80;

/**
 * Searches for the test with the best mission coverage for its area. Traces propose changes of the stimulus, fault
 * simulation picks the observation points, and a round's result is kept only if fault simulation confirms it.
 */
export class TestSearch {
  private readonly subject: CoreUnderTest;
  private readonly free: Freedom;
  private readonly proposer: Proposer;
  private readonly spreading: Spreading;
  private readonly redundant = { 'stuck-at': new RedundantFaults(), transition: new RedundantFaults() };

  constructor(subject: CoreUnderTest, fills: Fills, free: Freedom, random: Random, spreading: Spreading) {
    this.spreading = spreading;
    this.subject = subject;
    this.free = free;
    this.proposer = new Proposer(subject, fills, free, random);
  }

  confirm(choice: Choice): Promise<Trial> {
    const mayObserve = choice.plan.probes.length < this.free.probes;
    const options = { ...this.spreading, redundant: this.redundant };
    return tryChoice(this.subject, choice, options, mayObserve ? this.subject.sites.probes : []);
  }

  /** Rounds come in the order of rising price, so the cheapest changes come first. The first always runs. */
  async run(start: Trial, rounds: readonly Round[]): Promise<Trial> {
    let best = start;
    for (const [index, round] of rounds.entries()) {
      if (index > 0 && !this.mayPay(best, round)) continue;
      this.spreading.progress?.('searching for the test', index / rounds.length);
      best = await this.improved(best, round);
    }
    return best;
  }

  /** With each observation point that costs at most `price` for a point of coverage. */
  async withProbes(trial: Trial, price: number, target = neededFor(this.free.target, trial)): Promise<Trial> {
    const { plan, settings, area } = trial;
    const count = Math.min(
      this.free.probes - plan.probes.length,
      Math.floor((this.free.area - area) / PROBE),
    );
    const responses = trial.responses + Math.min(count, trial.responses);
    const areaOf = (probe: Probe): number =>
      PROBE + (this.free.slack.isLate(probe, responses) ? FLIP_FLOP : 0);
    const probes = chooseProbes(trial, { count, price, areaOf, target });
    // A point may cost more than its XOR, where it keeps gates that nothing else needs.
    for (let kept = probes.length; kept > 0; kept >>= 1) {
      const observed = await this.confirm({
        settings,
        plan: { ...plan, probes: [...plan.probes, ...probes.slice(0, kept)] },
      });
      if (observed.area <= this.free.area) return observed;
    }
    return trial;
  }

  private mayPay(trial: Trial, { price, headroom = 0 }: Round): boolean {
    const left = headroomOf(trial);
    return (
      trial.coverage.stuckAt < neededFor(this.free.target, trial) &&
      left.stuckAt >= headroom &&
      worthOf(left) * price >= LEAST_STAKE
    );
  }

  private async improved(best: Trial, round: Round): Promise<Trial> {
    const choice = this.proposer.propose(best, round);
    const plan = round.dropsProbes ? { ...choice.plan, probes: [] } : choice.plan;
    const proposed = await this.withProbes(await this.confirm({ ...choice, plan }), round.price);
    if (this.isBetter(proposed, best, round.price)) return proposed;
    const observed = await this.withProbes(best, round.price);
    return this.isBetter(observed, best, round.price) ? observed : best;
  }

  private isBetter(trial: Trial, best: Trial, price: number): boolean {
    const most = this.free.area;
    const target = neededFor(this.free.target, best);
    const enough = { stuckAt: target, transition: target };
    const [after, before] = [trial, best].map(
      ({ coverage, plan }) => worthOf(coverage, enough) - delayCost(this.free, plan),
    );
    const gain = after - before;
    return trial.area <= Math.max(most, best.area) && gain * price > trial.area - best.area;
  }
}
