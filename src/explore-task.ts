import { countGates } from '../gates/netlist/netlist.ts';
import { type BindingMethod, BINDINGS } from '../hls/bind/methods.ts';
import type { Cdfg } from '../hls/cdfg/cdfg.ts';
import type { FrontEndOptions } from '../hls/frontend/translate.ts';
import { type SchedulerOptions, SCHEDULERS } from '../hls/schedule/schedulers.ts';
import { type ByUnitKind, UNIT_KINDS } from '../hls/schedule/tasks.ts';
import { synthesizeCdfg } from '../hls/synthesize.ts';
import { lowerDesign } from '../rtl/lower/lower.ts';
import { coveragesOf, measure } from '../rtl/selftest/measure.ts';
import type { Source } from '../support/diagnostics.ts';
import type { Runner, TaskKind } from '../support/tasks/tasks.ts';
import { chooseTest } from './flow/choose-test.ts';
import { EFFORTS, type FlowOptions, MAX_TEST_CYCLES } from './flow/options.ts';
import { loadCdfg } from './inputs.ts';

export type PointSettings = Pick<SchedulerOptions, 'cycles' | 'scheduler'> &
  Pick<FlowOptions, 'testCycles' | 'effort' | 'seed'>;

/** The C travels as text, with every file that it includes, so that a worker reads none. */
export interface ExploreContext {
  readonly source: Source;
  /** `from` is absent for a name in angle brackets. */
  readonly includes: readonly { readonly name: string; readonly from?: string; readonly source: Source }[];
  readonly frontEnd: Pick<FrontEndOptions, 'top' | 'defines' | 'undefines' | 'sources' | 'ports'>;
  readonly settings: PointSettings;
}

export interface PointTask {
  readonly units: ByUnitKind;
  readonly binding: BindingMethod;
}

export interface PointFigures {
  readonly gates: number;
  /** Measured, from 0 to 100. */
  readonly stuckAt: number;
  readonly transition: number;
}

export const EXPLORE_TASKS: TaskKind<ExploreContext, PointTask, PointFigures> = {
  name: 'explore',
  async open({ source, includes, frontEnd, settings }) {
    const readInclude = (name: string, from?: string): Source | undefined =>
      includes.find((own) => own.name === name && own.from === from)?.source;
    return pointRunner(
      await loadCdfg(source, { ...frontEnd, readInclude, readSystemInclude: readInclude }),
      settings,
    );
  },
  async schemas() {
    const [{ z }, { count }] = await Promise.all([import('zod'), import('../support/tasks/messages.ts')]);
    const source = z.strictObject({ file: z.string(), text: z.string() });
    const byKind = z.partialRecord(z.enum(UNIT_KINDS), count.min(1).max(10_000));
    const settings = z.strictObject({
      cycles: byKind,
      scheduler: z.enum(SCHEDULERS),
      testCycles: count.max(MAX_TEST_CYCLES),
      effort: z.enum(EFFORTS),
      seed: count,
    });
    const texts = z.array(z.string());
    const includes = z.array(z.strictObject({ name: z.string(), from: z.string().optional(), source }));
    return {
      context: z.strictObject({
        source,
        includes,
        frontEnd: z
          .strictObject({
            top: z.string(),
            defines: texts,
            undefines: texts,
            ports: texts,
            sources: z.array(source),
          })
          .partial(),
        settings: settings.partial(),
      }),
      input: () => z.strictObject({ units: byKind, binding: z.enum(BINDINGS) }),
      output: () => z.strictObject({ gates: count, stuckAt: z.number(), transition: z.number() }),
    };
  },
};

export function pointRunner(
  cdfg: Cdfg,
  { cycles, scheduler, testCycles, effort, seed }: PointSettings,
): Runner<PointTask, PointFigures> {
  return async (task) => {
    const synthesised = await synthesizeCdfg(cdfg, { ...task, cycles, scheduler, seed });
    const { design, plan } = chooseTest(synthesised, { testCycles, effort, seed });
    return { gates: countGates(lowerDesign(design)), ...coveragesOf(measure(design, plan)) };
  };
}
