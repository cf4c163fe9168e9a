import { type BindingMethod, BINDINGS } from '../hls/bind/methods.ts';
import type { Cdfg } from '../hls/cdfg/cdfg.ts';
import type { FrontEndOptions } from '../hls/frontend/translate.ts';
import { blockOffsets, scheduleBlocks } from '../hls/schedule/blocks.ts';
import { type ByUnitKind, type UnitKind, unitsUsed } from '../hls/schedule/tasks.ts';
import { maximum, range } from '../support/collections.ts';
import { fail, type Source } from '../support/diagnostics.ts';
import { runAll, type Spreading, withBatch } from '../support/tasks/tasks.ts';
import {
  EXPLORE_TASKS,
  type ExploreContext,
  type PointFigures,
  pointRunner,
  type PointSettings,
  type PointTask,
} from './explore-task.ts';
import { loadCdfg } from './inputs.ts';

const POINTS_PER_THREAD = 3;
const SWEPT_KINDS = ['alu', 'mul', 'div', 'shift'] as const;
const MOST_UNITS_BY_DEFAULT = 3;
const MAX_SWEPT_COUNTS = 256;

export interface ExploreOptions extends PointSettings, FrontEndOptions, Spreading {
  /** The counts to try for each kind. Default: from 1 to as many as can be kept busy, at most 3. */
  readonly units?: Readonly<Partial<Record<UnitKind, readonly number[]>>>;
  /** Default: all. */
  readonly bindings?: readonly BindingMethod[];
}

export interface DesignPoint extends PointTask, PointFigures {
  readonly latency: number;
  /** Whether no other point is at least as good in latency, gates and stuck-at mission coverage, and better in one. */
  readonly pareto: boolean;
}

/** Synthesises a function with each count of units and each binding, and measures a self-test of each. */
export async function explore(
  source: Source,
  options: ExploreOptions = {},
): Promise<{ name: string; points: DesignPoint[] }> {
  const {
    bindings = BINDINGS,
    top,
    defines,
    undefines,
    sources,
    ports,
    cycles,
    scheduler,
    seed,
    testCycles,
    effort = 'low',
    progress,
  } = options;
  const { cdfg, includes } = await loadWithIncludes(source, options);
  const settings = { cycles, scheduler, testCycles, effort, seed };
  const plans = (await usefulAllocations(cdfg, options)).flatMap(({ units, latency }) =>
    bindings.map((binding) => ({ units, binding, latency })),
  );
  const figures = await withBatch(
    EXPLORE_TASKS,
    { source, includes, frontEnd: { top, defines, undefines, sources, ports }, settings },
    { ...options, worthwhile: plans.length / POINTS_PER_THREAD, local: pointRunner(cdfg, settings) },
    (batch) =>
      runAll(
        batch,
        plans.map(({ units, binding }) => ({ units, binding })),
        (share) => progress?.('exploring', share),
      ),
  );
  const points = plans.map((plan, index) => ({ ...plan, ...figures[index] }));
  return {
    name: cdfg.name,
    points: points.map((point) => ({ ...point, pareto: !points.some((other) => dominates(other, point)) })),
  };
}

async function loadWithIncludes(
  source: Source,
  options: FrontEndOptions,
): Promise<{ cdfg: Cdfg; includes: ExploreContext['includes'] }> {
  const includes: ExploreContext['includes'][number][] = [];
  const noted = (
    name: string,
    from: string | undefined,
    included: Source | undefined,
  ): Source | undefined => {
    if (included) includes.push({ name, from, source: included });
    return included;
  };
  const cdfg = await loadCdfg(source, {
    ...options,
    readInclude: (name, from) => noted(name, from, options.readInclude?.(name, from)),
    readSystemInclude: (name) => noted(name, undefined, options.readSystemInclude?.(name)),
  });
  return { cdfg, includes };
}

function dominates(a: Omit<DesignPoint, 'pareto'>, b: Omit<DesignPoint, 'pareto'>): boolean {
  const margins = [b.latency - a.latency, b.gates - a.gates, a.mission.stuckAt - b.mission.stuckAt];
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
