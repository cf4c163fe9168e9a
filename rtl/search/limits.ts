import type { SelfTestPlan } from '../selftest/plan.ts';
import type { Choice } from './model.ts';
import type { Slack } from './slack.ts';

/** The stuck-at coverage at which a search stops: inside the boundary, and with it. Each may be 0. */
export interface Target {
  readonly inner: number;
  readonly mission: number;
  /** Whether it is a promise to the user, which the gates of the whole module must keep, and not only the search's model. */
  readonly isGiven: boolean;
}

/** What a search may change, and where it stops. */
export interface SearchLimits {
  readonly fill: boolean;
  readonly weights: boolean;
  /** Whether an input may go without patterns. */
  readonly unfed: boolean;
  readonly resets: boolean;
  /** The least width of the generator, unless its width is fixed. */
  readonly generator?: number;
  readonly seed: boolean;
  readonly reseeds: boolean;
  readonly realStatus: boolean;
  /** Whether the points that the search starts with may go, and its observation points be chosen afresh. */
  readonly removes: boolean;
  /** The most of each kind. Those on conditions do not count. */
  readonly controlPoints: number;
  readonly probes: number;
  readonly cycles: number;
  readonly target: Target;
  /** The most area of the whole module, in NAND2s. */
  readonly area: number;
  readonly slack: Slack;
  /** Returns a plan with the registers that its responses will get, which hide a cycle or two from the MISR. */
  staged(choice: Choice): SelfTestPlan;
  /** The points of coverage that a percent of the clock period is worth. */
  readonly delayWorth: number;
}

/** Returns what the delay of a plan's points costs, in points of coverage. */
export function delayCost({ slack, delayWorth }: SearchLimits, plan: SelfTestPlan): number {
  return delayWorth * slack.excessOf(slack.pathOf(plan));
}
