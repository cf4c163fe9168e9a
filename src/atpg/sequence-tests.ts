import {
  type GeneratedSequence,
  generateSequence,
  type SequenceOptions,
} from '../../gates/atpg/sequential/generate.ts';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import { patternsOf } from '../../gates/patterns/patterns.ts';
import { grade } from '../../gates/simulate/grade.ts';
import { fail, type Warn } from '../../support/diagnostics.ts';
import { plural } from '../../support/text.ts';
import { type GeneratedTests, type AtpgCounts, withVerdicts } from './results.ts';

export type SequenceReport = AtpgCounts &
  Pick<GeneratedSequence, 'detectedBy' | 'uncompactedCycles' | 'unsureCycles' | 'savings'>;

export async function sequenceFor(
  netlist: Netlist,
  options: SequenceOptions & { readonly warn?: Warn },
): Promise<GeneratedTests<SequenceReport>> {
  const { method, guide, init, sought, warn } = options;
  if (method && method !== 'flat' && !guide?.[method]) {
    fail(
      `the ${method} method follows a design's controller`,
      'Give a .c file or a design .yaml, without --datapath-only.',
    );
  }
  const { rows, redundant, constrained, sequential, ...figures } = await generateSequence(netlist, options);
  const patterns = patternsOf(rows, netlist.inputs.length);
  const grading = grade(netlist, patterns, { init, faults: sought });
  const tests = withVerdicts(netlist, patterns, { redundant, constrained, sequential }, grading);
  if (figures.unsureCycles > 0) {
    warn?.({
      message: `in the first ${plural(figures.unsureCycles, 'cycle')}, whether a bus has two drivers depends on the power-on state`,
      remedy: 'Let an input, such as the reset, turn the drivers off.',
    });
  }
  return { ...tests, report: { ...tests.report, ...figures } };
}
