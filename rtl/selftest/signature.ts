import { compose } from '../../gates/netlist/compose.ts';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import { blankPatterns, type Patterns, rowOf, X } from '../../gates/patterns/patterns.ts';
import type { Grading } from '../../gates/simulate/grade.ts';
import { simulate } from '../../gates/simulate/sequential.ts';
import { gradeSpread } from '../../gates/simulate/spread.ts';
import { valueOf } from '../../support/bits.ts';
import { range } from '../../support/collections.ts';
import type { Spreading } from '../../support/tasks/tasks.ts';
import { lowerAnalyser } from './gates.ts';
import type { SelfTest } from './plan.ts';

/** The detected faults that the signature does not give away. */
export interface Escapes {
  /** Their signature equals the fault-free one. */
  readonly aliased: readonly number[];
  /** Their signature depends on the power-on state, so simulation cannot tell. */
  readonly unknown: readonly number[];
}

/** The circuit under test with the signature register behind it, which is looked at only after the last cycle. */
export class SignatureAnalysis {
  private readonly whole: ReturnType<typeof compose>;
  private readonly patterns: Patterns;

  constructor(selfTest: SelfTest, circuit: Netlist, applied: Patterns) {
    this.whole = compose(circuit, lowerAnalyser(selfTest));
    this.patterns = blankPatterns(applied.width + 2, applied.count + 1);
    for (const cycle of range(applied.count)) rowOf(this.patterns, cycle).set(rowOf(applied, cycle));
    rowOf(this.patterns, 0)[applied.width] = 1;
    rowOf(this.patterns, applied.count)[applied.width + 1] = 1;
  }

  signature(): bigint {
    const last = rowOf(simulate(this.whole.netlist, this.patterns), this.patterns.count - 1);
    if (last.includes(X)) throw new Error('an unknown value reaches the signature');
    return valueOf([...last]);
  }

  /** For each grading, simulates every detected fault to the end of the test. */
  async escapes(gradings: readonly Grading[], options: Spreading = {}): Promise<Escapes[]> {
    const detected = gradings.map(({ faults, firstDetection }) =>
      faults.filter((_, index) => firstDetection[index] >= 0),
    );
    const runs = gradings.map(({ model }, index) => ({
      model,
      faults: detected[index].map(this.whole.faultOf),
    }));
    return (await gradeSpread(this.whole.netlist, this.patterns, runs, options)).map(
      ({ firstDetection, potential }, run) => {
        const missed = (unknown: number): number[] => [
          ...detected[run].filter((_, index) => firstDetection[index] < 0 && potential[index] === unknown),
        ];
        return { aliased: missed(0), unknown: missed(1) };
      },
    );
  }
}
