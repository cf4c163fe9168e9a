import type { Netlist } from '../netlist/netlist.ts';
import { type Patterns, rowsOf, rowText } from '../patterns/patterns.ts';
import { scanCore } from '../simulate/frames.ts';
import { type InitialState, simulate } from '../simulate/sequential.ts';

/** One test as a tester applies it, in 0, 1 and X. */
export interface ScanTest {
  readonly inputs: string;
  /** The flip-flops in netlist order. */
  readonly loaded: string;
  readonly outputs: string;
  readonly captured: string;
}

/** Each test with the fault-free circuit's response. */
export function scanTests(netlist: Netlist, patterns: Patterns): ScanTest[] {
  const { inputs, outputs } = netlist;
  const responses = rowsOf(simulate(scanCore(netlist), patterns)).map(rowText);
  return rowsOf(patterns)
    .map(rowText)
    .map((test, index) => ({
      inputs: test.slice(0, inputs.length),
      loaded: test.slice(inputs.length),
      outputs: responses[index].slice(0, outputs.length),
      captured: responses[index].slice(outputs.length),
    }));
}

/** Each cycle of a sequence as a test that loads and captures nothing. */
export function sequenceTests(netlist: Netlist, patterns: Patterns, init?: InitialState): ScanTest[] {
  const responses = rowsOf(simulate(netlist, patterns, init)).map(rowText);
  return rowsOf(patterns).map((row, cycle) => ({
    inputs: rowText(row),
    loaded: '',
    outputs: responses[cycle],
    captured: '',
  }));
}

/** Numbered lines of a test and its response, as Atalanta writes them. */
export function writeResponses(tests: readonly ScanTest[]): string {
  const lines = tests.map(
    ({ inputs, loaded, outputs, captured }, index) =>
      `${index + 1}: ${inputs}${loaded} ${outputs}${captured}`,
  );
  return [
    '* Inputs and any scanned flip-flops, then the expected outputs and what those flip-flops capture.',
    ...lines,
    '',
  ].join('\n');
}

/**
 * The bits that go into a chain, or come out of it, in the order of time. Every chain shifts `length` times,
 * so a shorter one is padded with X: before what goes in, and after what comes out.
 */
export function shifted(
  state: string,
  chain: readonly number[],
  length: number,
  direction: 'in' | 'out',
): string {
  const bits = chain
    .map((place) => state[place])
    .reverse()
    .join('');
  return direction === 'in' ? bits.padStart(length, 'X') : bits.padEnd(length, 'X');
}
