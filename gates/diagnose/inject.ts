import { placeOfLine } from '../faults/faults.ts';
import type { Netlist } from '../netlist/netlist.ts';
import { NO_SITE, nodeOfSite, RESULT, slotOf, stuckValueOf } from '../netlist/nodes.ts';
import { blankPatterns, type Patterns, sliceRows, X } from '../patterns/patterns.ts';
import { LANES } from '../simulate/machine.ts';
import { faultFreeSimulator } from '../simulate/parallel.ts';
import { faultSite, type Program } from '../simulate/program.ts';
import { type InitialState, programResponder } from '../simulate/sequential.ts';

/** Stuck-at faults that are all there at once. */
export type Diagnosis = readonly number[];

export interface TestMode {
  /** Whether a pattern is a clock cycle. */
  readonly sequential: boolean;
  readonly init?: InitialState;
}

/** The program of a circuit that has these faults: what reads a faulty line reads a constant. */
export function withFaults(netlist: Netlist, program: Program, faults: Diagnosis): Program {
  const operands = program.operands.slice();
  // Lines of a chain of inverters share a site, where the last of them must win.
  const order = (fault: number): number =>
    2 * placeOfLine(netlist, fault >> 1).net + +(fault >> 1 >= netlist.types.length);
  const sites = faults
    .toSorted((a, b) => order(a) - order(b))
    .map((fault) => faultSite(program, fault))
    .filter((site) => site !== NO_SITE);
  const firstOperand = 2 * (1 + program.inputs + program.flipFlops);
  for (const site of sites.filter((own) => slotOf(own) === RESULT)) {
    for (let index = firstOperand; index < operands.length; index++) {
      if (program.operands[index] >> 1 === nodeOfSite(site)) {
        operands[index] = (site ^ program.operands[index]) & 1;
      }
    }
  }
  for (const site of sites.filter((own) => slotOf(own) !== RESULT)) {
    operands[2 * nodeOfSite(site) + slotOf(site)] = stuckValueOf(site);
  }
  return { ...program, operands };
}

/** The outputs for each pattern, and with scan then what the flip-flops capture. */
export function responsesOf(program: Program, patterns: Patterns, { sequential, init }: TestMode): Patterns {
  if (sequential) return programResponder(program, init)(patterns);
  const sinks = program.outputs + program.flipFlops;
  const simulator = faultFreeSimulator(program);
  const responses = blankPatterns(sinks, patterns.count);
  for (let first = 0; first < patterns.count; first += LANES) {
    const block = sliceRows(patterns, first, Math.min(first + LANES, patterns.count));
    const lanes = simulator.evaluate(block).subarray(8 * (program.nodes - sinks));
    for (let lane = 0; lane < block.count; lane++) {
      for (let sink = 0, word = lane >> 5; sink < sinks; sink++, word += 8) {
        responses.values[(first + lane) * sinks + sink] =
          X - ((lanes[word] >>> lane) & 1) - 2 * ((lanes[word + 4] >>> lane) & 1);
      }
    }
  }
  return responses;
}
