import type { Random } from '../../support/random.ts';
import {
  type ControlPoint,
  MAX_RARITY,
  type Pulse,
  type SelfTestPlan,
  type ControlSite,
  siteKey,
  WEIGHTS,
} from '../selftest/plan.ts';
import { canTellTime } from '../selftest/sequencer.ts';

/** A small change. It makes no random choice itself, so it can be tried again on a later plan. */
export type SearchMove<Subject> = (subject: Subject) => Subject;

const SALTS = 10_000;

/** Draws random changes of a plan. */
export class PlanMoves {
  private readonly random: Random;
  private readonly phaseCount: number;

  private readonly isTight: (site: ControlSite) => boolean;

  /** `isTight` tells the sites that need a registered pulse to meet the clock. */
  constructor(random: Random, phaseCount: number, isTight: PlanMoves['isTight'] = () => false) {
    this.isTight = isTight;
    this.random = random;
    this.phaseCount = phaseCount;
  }

  addPoint(site: ControlSite): SearchMove<SelfTestPlan> {
    const { random } = this;
    const rarity = site.width > 1 && random.chance(0.4) ? 0 : 1 + random.below(5);
    const restsIn = random.chance(rarity === 0 && site.action !== 'invert' ? 1 : 0.2) ? this.somePhases() : 0;
    const part = site.width > 2 && random.chance(0.5) ? this.partOf(site) : site;
    const isRegistered = (part.width === 1 && this.isTight(part)) || undefined;
    return withPoint(site, { ...part, pulse: { rarity, restsIn, salt: random.below(SALTS), isRegistered } });
  }

  /** Now and then puts a word into a random one-hot state; or only sets a bit, which tests the comparisons with its states. */
  addJump({ signal, low, width }: Omit<ControlSite, 'action'>): SearchMove<SelfTestPlan> {
    const pulse = { rarity: 1 + this.random.below(4), restsIn: 0, salt: this.random.below(SALTS) };
    const span = { signal, low, width };
    const [clear, set] = [
      { ...span, action: 'clear', bits: 'all', pulse },
      { ...span, action: 'set', bits: 'one', pulse },
    ] as const;
    const clears = this.random.chance(0.6);
    return (plan) => withPoint(set, set)(withPoint(clear, clears ? clear : undefined)(plan));
  }

  /** `site` has all the bits that the point may take. */
  changePoint(point: ControlPoint, site: ControlSite): SearchMove<SelfTestPlan> {
    if (point.bits) return this.addJump(point);
    const draw = this.random.fraction();
    if (draw < 0.5 && site.width > 1) {
      return withPoint(point, { ...point, ...this.partOf(site) });
    }
    if (draw < 0.3) {
      return withPoint(point, {
        ...point,
        pulse: { ...point.pulse, isRegistered: !point.pulse.isRegistered || undefined },
      });
    }
    return withPoint(point, { ...point, pulse: this.changed(point.pulse) });
  }

  changeResets(resets: Pulse | undefined): SearchMove<SelfTestPlan> {
    const changed = this.changed(resets ?? { rarity: 7, salt: 0, restsIn: 0 });
    return (plan) => ({ ...plan, resets: changed });
  }

  /** Changes the weights of one phase. The first stays even. */
  changeWeights({ phases }: SelfTestPlan): SearchMove<SelfTestPlan> {
    const { random } = this;
    const phase = 1 + random.below(phases.length - 1);
    const [weight, port, draw] = [
      random.pick(WEIGHTS.filter((own) => own !== 'off')),
      random.below(phases[phase].length),
      random.fraction(),
    ];
    const weights = phases[phase].map((old, index) => {
      if (old === 'off') return old;
      if (draw < 0.35) return weight;
      if (draw < 0.55) return random.chance(0.5) ? weight : old;
      return index === port ? weight : old;
    });
    return (plan) => ({ ...plan, phases: plan.phases.with(phase, weights) });
  }

  /** The first phase always follows the ROM, so that its whole sequence is applied. */
  changeRealPhases(): SearchMove<SelfTestPlan> {
    const phase = 1 + this.random.below(this.phaseCount - 1);
    return (plan) => ({
      ...plan,
      replay: plan.replay && { ...plan.replay, realIn: plan.replay.realIn ^ (1 << phase) },
    });
  }

  addReseed({ cycles, generatorWidth }: SelfTestPlan): SearchMove<SelfTestPlan> {
    const reseed = {
      cycle: Math.ceil(cycles * (0.3 + 0.6 * this.random.fraction())),
      stage: this.random.below(generatorWidth),
    };
    return (plan) => ifTimed(plan, { ...plan, reseeds: [...plan.reseeds, reseed] });
  }

  private somePhases(): number {
    return this.phaseCount > 1 ? 1 + this.random.below(2 ** this.phaseCount - 2) : 0;
  }

  private partOf(site: ControlSite): ControlSite {
    const { random } = this;
    const width = 1 + random.below(site.width);
    const spare = site.width - width;
    return { ...site, width, low: site.low + random.pick([0, spare, spare, random.below(spare + 1)]) };
  }

  private changed(pulse: Pulse): Pulse {
    const { random } = this;
    const draw = random.fraction();
    if (draw < 0.2) {
      return { ...pulse, restsIn: pulse.restsIn > 0 && random.chance(0.5) ? 0 : this.somePhases() };
    }
    const rarity = Math.min(
      MAX_RARITY,
      Math.max(0, pulse.rarity + (draw < 0.7 ? random.pick([-2, -1, -1, 1, 1, 2]) : 0)),
    );
    return { ...pulse, rarity, salt: random.below(SALTS) };
  }
}

export function withPoint(site: ControlSite, point: ControlPoint | undefined): SearchMove<SelfTestPlan> {
  return (plan) => ({
    ...plan,
    points: [...plan.points.filter((other) => siteKey(other) !== siteKey(site)), ...(point ? [point] : [])],
  });
}

/** Returns the changed plan if its generator can still time the test, and else the old one. */
export function ifTimed(old: SelfTestPlan, changed: SelfTestPlan): SelfTestPlan {
  return canTellTime(changed) ? changed : old;
}
