import { groupBy, range, sum, unique } from '../../support/collections.ts';
import { percent } from '../../support/statistics.ts';
import { type Design, observedWires } from '../design/design.ts';
import { isCombinational } from '../design/elements.ts';
import { bitOf, sourceOf } from '../design/wiring.ts';
import { libraryFor, type TestLibrary } from './library.ts';
import { FILLS_AT_ONCE, type Symbols } from './symbolic.ts';

export interface ElementEstimate {
  readonly element: number;
  readonly faults: number;
  /** For each fill. */
  readonly detected: readonly number[];
}

/**
 * Estimated field random testability (Toyooka et al., "An Evaluation of Estimated Field Random Testability
 * for DataPaths at Register Transfer Level"): each element is credited with the faults that its test library
 * detects in as many patterns as it is executed; each input of a mux, and each function of a unit, by its own count.
 */
export class Efrt {
  private readonly libraries: Map<number, TestLibrary>;

  /** For sequences of up to `cycles` steps. */
  constructor(design: Design, cycles: number) {
    const { elements } = design;
    const read = groupBy(
      unique([...observedWires(design), ...elements.flatMap(({ inputs }) => inputs.flat())]),
      sourceOf,
    );
    this.libraries = new Map(
      elements.flatMap((element, index) => {
        if (element.kind !== 'register' && !isCombinational(element)) return [];
        const usedBits = (read.get(index) ?? []).map(bitOf).sort((a, b) => a - b);
        return [[index, libraryFor(element, usedBits, cycles)] as const];
      }),
    );
  }

  byElement(symbols: Symbols, fills = FILLS_AT_ONCE): ElementEstimate[] {
    return [...this.libraries].map(([element, library]) => {
      const counts = range(library.choices).map((choice) =>
        symbols.executions(element, library.choices > 1 ? choice : undefined),
      );
      const detected = range(fills).map((fill) => library.detected(counts.map((byFill) => byFill[fill])));
      return { element, faults: library.faults, detected };
    });
  }

  /** For each fill, from 0 to 100. */
  totals(symbols: Symbols, fills = FILLS_AT_ONCE): number[] {
    const estimates = this.byElement(symbols, fills);
    const faults = sum(estimates.map((estimate) => estimate.faults));
    return range(fills).map((fill) => percent(sum(estimates.map(({ detected }) => detected[fill])), faults));
  }
}
