import { blankPatterns, type Patterns, rowOf, X } from '../../gates/patterns/patterns.ts';
import { channelMask, parity, statesFrom } from './lfsr.ts';
import type { SelfTest } from './plan.ts';

/** A data bit from its channel and its gate. The arguments are bit masks, so that several runs go at once. */
export function weighted(channel: number, gate: number, even: number, high: number): number {
  return (channel & (even | gate)) | (high & ~gate);
}

/**
 * What the self-test logic applies to the inputs of `lowerUnderTest`. The first row is the cycle of the
 * external reset, in which the other inputs are still unknown; then comes one for each cycle of the test.
 */
export function appliedPatterns({ source, plan, rom, firstState }: SelfTest): Patterns {
  const { bits, gates, lfsr } = source;
  const patterns = blankPatterns(bits.length + rom.columns.length, plan.cycles + 1);
  const channelMasks = bits.map(({ channel }) => channelMask(channel));
  const gateMasks = gates.map(channelMask);
  rowOf(patterns, 0).fill(X).fill(1, 0, 1);
  statesFrom(lfsr, firstState, plan.cycles).forEach((state, cycle) => {
    const row = rowOf(patterns, cycle + 1);
    const [reset, ...conditions] = rom.words[cycle % rom.words.length];
    const weights = plan.phases[Math.floor(cycle / rom.words.length) % plan.phases.length];
    row[0] = reset;
    bits.forEach(({ port, gate }, index) => {
      const open = +((state & gateMasks[gate]) === gateMasks[gate]);
      row[1 + index] = weighted(
        parity(state & channelMasks[index]),
        open,
        +(weights[port] === 'even'),
        +(weights[port] === 'high'),
      );
    });
    row.set(conditions, 1 + bits.length);
  });
  return patterns;
}
