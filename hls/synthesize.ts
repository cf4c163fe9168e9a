import type { Design } from '../rtl/design/design.ts';
import { withNeededResets } from '../rtl/design/resets.ts';
import { verifyDesign } from '../rtl/design/verify.ts';
import { checkChoice } from '../support/names.ts';
import { bindingProblem } from './bind/binding.ts';
import { bind } from './bind/bindings.ts';
import { type BindingMethod, BINDINGS } from './bind/methods.ts';
import type { Cdfg } from './cdfg/cdfg.ts';
import { scheduleBlocks } from './schedule/blocks.ts';
import type { SchedulerOptions } from './schedule/schedulers.ts';

export interface BackEndOptions extends SchedulerOptions {
  /** Default `testable`. */
  readonly binding?: BindingMethod;
  /** Default 1. */
  readonly seed?: number;
}

/** Schedules and binds a function. */
export async function synthesizeCdfg(cdfg: Cdfg, options: BackEndOptions = {}): Promise<Design> {
  const { binding = 'testable', seed = 1 } = options;
  checkChoice('binding', binding, BINDINGS);
  const design = bind(
    bindingProblem({ cdfg, schedules: await scheduleBlocks(cdfg, options), limits: options.units }),
    binding,
    seed,
  );
  const [problem] = verifyDesign(design);
  if (problem) throw new Error(`synthesis made a bad design: ${problem.message}`);
  return withNeededResets(design);
}
