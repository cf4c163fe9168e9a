import type { StatusSequence } from '../../../controllers/sequence.ts';
import { range } from '../../../support/collections.ts';
import type { ControlWords, Design } from '../../design/design.ts';
import type { ElementEstimate } from '../efrt.ts';
import { librariesOf, type TestLibrary } from '../library.ts';
import { DatapathTrace } from './trace.ts';
import { ChoiceWatch, UnitWatch, type Watch } from './watches.ts';

/**
 * The refined EFRT. Where EFRT takes a word as observed if any of it is, this asks of each bit whether an output would
 * show it inverted, given the values beside it. Where EFRT counts every such cycle, this counts only new values, so
 * that a held register or a loop on constants does not fill it up. It runs on the design's words, and neither the
 * controller nor a fill is lowered to gates. The test libraries give each element's weight, as they do for EFRT.
 */
export class RefinedEfrt {
  private readonly trace: DatapathTrace;
  private readonly parts: { element: number; faults: number; watch: () => Watch }[];

  /** `seed` gives the same LFSR data as it does to `sequencePatterns`. */
  constructor(design: Design, sequence: StatusSequence, seed: number) {
    this.trace = new DatapathTrace(design, sequence, seed);
    const { choices, operands, outputs } = this.trace.program;
    this.parts = [...librariesOf(design, sequence.length)].map(([element, { library, usedBits }]) => {
      const credit = creditOf(library);
      const result = usedBits.map((bit) => outputs[element][bit]);
      const watch = (): Watch =>
        operands.has(element)
          ? new UnitWatch([...operands.get(element)!, result], credit)
          : new ChoiceWatch(
              choices.get(element)!,
              design.elements[element].kind === 'register' ? outputs[element] : undefined,
            );
      return { element, faults: library.faults, watch };
    });
  }

  /** Estimates each register, mux and unit under up to 32 fills. */
  byElement(fills: readonly ControlWords[]): ElementEstimate[] {
    const watches = this.parts.map(({ watch }) => watch());
    this.trace.run(fills, (frame) => {
      for (const watch of watches) watch.note(frame);
    });
    return this.parts.map(({ element, faults }, index) => ({
      element,
      faults,
      detected: watches[index].shares().map((share) => share * faults),
    }));
  }
}

/**
 * Returns the share of a unit's faults that its library detects by the time that a pin has shown so many new values.
 * A random bit is new in the first pattern and then in every second one. The unit's functions take turns.
 */
function creditOf(library: TestLibrary): (newValues: number) => number {
  const { choices, faults } = library;
  const shareAfter = (patterns: number): number => {
    const turns = range(choices).map((choice) => ({
      choice,
      patterns: Math.floor((patterns + choice) / choices),
    }));
    return library.detected(turns) / (faults || 1);
  };
  const shares = [0];
  return (newValues) => (shares[newValues] ??= shareAfter(2 * newValues - 1));
}
