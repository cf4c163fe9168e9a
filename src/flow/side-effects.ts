import { activityOf, type ToggleRate } from '../../gates/mission/activity.ts';
import type { GateClock } from '../../hls/schedule/clock.ts';
import { timingOf } from '../../rtl/lower/delay.ts';
import type { PlainSize } from '../../rtl/search/choose-test.ts';
import { unique } from '../../support/collections.ts';
import { percentText } from '../../support/text.ts';
import type { JudgedTest } from './measure.ts';
import type { FlowOptions } from './options.ts';

/** What a self-test does to the chip around it, beside its area. */
export interface SideEffects {
  /** Estimates of the shortest clock period, without the test logic and with it. */
  readonly delay: { readonly before: number; readonly after: number; readonly unit: 'ns' | 'library' };
  readonly toggleRate: ToggleRate;
  /** The output ports that change during the test. */
  readonly togglingOutputs: readonly string[];
}

/** Measures the written test, and warns where it breaks a limit of the options. */
export function sideEffectsOf(
  { selfTest, written }: JudgedTest,
  plain: PlainSize,
  clock: GateClock,
  options: FlowOptions,
): SideEffects {
  const { rate, toggles } = activityOf(written.circuit, selfTest.controller.cycles);
  const ports = new Set(selfTest.core.subject.boundary.ports(selfTest.integration).map(({ name }) => name));
  const effects: SideEffects = {
    delay: {
      before: clock.periodFor(plain.path),
      after: clock.periodFor(timingOf(written.design, written.forTiming()).longestPath),
      unit: options.liberty?.length ? 'library' : 'ns',
    },
    toggleRate: rate,
    togglingOutputs: unique(written.outputPorts.filter((name, place) => toggles[place] && ports.has(name))),
  };
  warnOfLimits(effects, options);
  return effects;
}

function warnOfLimits({ delay, toggleRate }: SideEffects, options: FlowOptions): void {
  const { clockPeriod = Infinity, maxToggle = Infinity, warn } = options;
  if (delay.after > Math.max(clockPeriod, delay.before)) {
    warn?.({
      message: `with the test logic the clock period is about ${delay.after}, which is over the given ${clockPeriod}`,
      remedy: 'This is an estimate, so time the netlist. --avoid keeps test points off a path.',
    });
  }
  if (toggleRate.mean > maxToggle) {
    warn?.({
      message: `the toggle rate is ${percentText(toggleRate.mean)}, which is over the limit of ${maxToggle}%`,
      remedy:
        'The pattern generator and the signature register run in the pauses too, so it cannot be lower.',
    });
  }
}
