import type { Netlist } from '../../gates/netlist/netlist.ts';
import type { Patterns } from '../../gates/patterns/patterns.ts';
import { coverageOf, grade, type Grading } from '../../gates/simulate/grade.ts';
import type { Estimate } from '../../gates/simulate/tracer.ts';
import type { Design } from '../design/design.ts';
import { lowerUnderTest } from '../lower/lower.ts';
import { type SelfTest, selfTestOf, type SelfTestPlan } from './plan.ts';
import { appliedPatterns } from './stimulus.ts';

/** A self-test, fault-simulated from an unknown state. */
export interface Measurement {
  readonly selfTest: SelfTest;
  readonly circuit: Netlist;
  readonly patterns: Patterns;
  readonly stuckAt: Grading;
  readonly transition: Grading;
}

export function measure(design: Design, plan: SelfTestPlan): Measurement {
  const selfTest = selfTestOf(design, plan);
  const circuit = lowerUnderTest(design);
  const patterns = appliedPatterns(selfTest);
  const [stuckAt, transition] = (['stuck-at', 'transition'] as const).map((model) =>
    grade(circuit, patterns, { model }),
  );
  return { selfTest, circuit, patterns, stuckAt, transition };
}

export function coveragesOf({ stuckAt, transition }: Measurement): Estimate {
  return { stuckAt: coverageOf(stuckAt).coverage, transition: coverageOf(transition).coverage };
}
