import { countGates } from '../gates/netlist/netlist.ts';
import { type BindingMethod, BINDINGS } from '../hls/bind/methods.ts';
import type { Cdfg } from '../hls/cdfg/cdfg.ts';
import { blockOffsets, scheduleBlocks } from '../hls/schedule/blocks.ts';
import type { ScheduleOptions } from '../hls/schedule/schedulers.ts';
import { type ByUnitKind, type UnitKind, unitsUsed } from '../hls/schedule/tasks.ts';
import { synthesizeCdfg } from '../hls/synthesize.ts';
import { lowerDesign } from '../rtl/lower/lower.ts';
import { coveragesOf, measure } from '../rtl/selftest/measure.ts';
import { maximum, range } from '../support/collections.ts';
import { fail } from '../support/diagnostics.ts';
import { chooseTest } from './flow/choose-test.ts';
import type { FlowOptions } from './flow/options.ts';

const SWEPT_KINDS = ['alu', 'mul', 'div', 'shift'] as const;
const MOST_UNITS_BY_DEFAULT = 3;
export const MAX_SWEPT_COUNTS = 256;

export interface ExploreOptions
  extends
    Pick<ScheduleOptions, 'cycles' | 'scheduler'>,
    Pick<FlowOptions, 'testCycles' | 'effort' | 'seed' | 'progress'> {
  /** The counts to try for each kind. Default: from 1 to as many as can be kept busy, at most 3. */
  readonly units?: Readonly<Partial<Record<UnitKind, readonly number[]>>>;
  /** Default: all. */
  readonly bindings?: readonly BindingMethod[];
}

export interface DesignPoint {
  readonly units: ByUnitKind;
  readonly binding: BindingMethod;
  readonly latency: number;
  readonly gates: number;
  /** Measured, from 0 to 100. */
  readonly stuckAt: number;
  readonly transition: number;
  /** Whether no other point is at least as good in latency, gates and stuck-at coverage, and better in one. */
  readonly pareto: boolean;
}

/** Synthesises a function with each count of units and each binding, and measures a self-test of each. */
export async function exploreCdfg(cdfg: Cdfg, options: ExploreOptions = {}): Promise<DesignPoint[]> {
  const { bindings = BINDINGS, cycles, scheduler, seed, testCycles, effort = 'low', progress } = options;
  const allocations = await usefulAllocations(cdfg, options);
  const points: Omit<DesignPoint, 'pareto'>[] = [];
  for (const { units, latency } of allocations) {
    for (const binding of bindings) {
      progress?.('exploring', points.length / (allocations.length * bindings.length));
      const { design, plan } = chooseTest(
        await synthesizeCdfg(cdfg, { units, cycles, scheduler, binding, seed }),
        { testCycles, effort, seed },
      );
      points.push({
        units,
        binding,
        latency,
        gates: countGates(lowerDesign(design)),
        ...coveragesOf(measure(design, plan)),
      });
    }
  }
  return points.map((point) => ({ ...point, pareto: !points.some((other) => dominates(other, point)) }));
}

function dominates(a: Omit<DesignPoint, 'pareto'>, b: Omit<DesignPoint, 'pareto'>): boolean {
  const margins = [b.latency - a.latency, b.gates - a.gates, a.stuckAt - b.stuckAt];
  return margins.every((margin) => margin >= 0) && margins.some((margin) => margin > 0);
}

/** The counts of units to try, less those whose schedule is the same as that of smaller counts. */
async function usefulAllocations(
  cdfg: Cdfg,
  options: ExploreOptions,
): Promise<{ units: ByUnitKind; latency: number }[]> {
  const { cycles, scheduler } = options;
  const unlimited = await scheduleBlocks(cdfg, { scheduler: 'asap', cycles });
  const busiest = (kind: UnitKind): number =>
    maximum(unlimited.map(({ tasks, starts }) => unitsUsed(tasks, starts)[kind] ?? 0));
  const defaults = SWEPT_KINDS.map((kind) => [
    kind,
    range(Math.min(MOST_UNITS_BY_DEFAULT, busiest(kind))).map((count) => count + 1),
  ]);
  const sweeps = Object.entries({ ...Object.fromEntries(defaults), ...options.units } as Record<
    string,
    number[]
  >).filter(([, counts]) => counts.length > 0);
  const size = sweeps.reduce((product, [, counts]) => product * counts.length, 1);
  if (size > MAX_SWEPT_COUNTS) {
    fail(`--units makes ${size} combinations`, `Narrow it to ${MAX_SWEPT_COUNTS} or fewer.`);
  }
  const combinations = sweeps.reduce(
    (all: ByUnitKind[], [kind, counts]) =>
      all.flatMap((units) => counts.map((count) => ({ ...units, [kind]: count }))),
    [{}],
  );
  const distinct = new Map<string, { units: ByUnitKind; latency: number }>();
  for (const units of combinations) {
    const schedules = await scheduleBlocks(cdfg, { units, cycles, scheduler });
    const latency = maximum(
      blockOffsets(cdfg, schedules).map((offset, block) => offset + schedules[block].latency),
    );
    const key = schedules.map(({ starts }) => starts).join(' ');
    if (!distinct.has(key)) distinct.set(key, { units, latency });
  }
  return [...distinct.values()];
}

export function unitsText(units: ByUnitKind): string {
  return Object.entries(units)
    .map(([kind, count]) => `${kind}=${count}`)
    .join(',');
}
