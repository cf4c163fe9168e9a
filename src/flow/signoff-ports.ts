import type { SelfTesting } from '../../gates/mission/faults.ts';
import { cyclesToVerdict } from '../../gates/mission/verdict.ts';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import { isNamedActiveLow, isNamedLikeReset } from '../../rtl/design/user-module.ts';
import { MAX_TEST_CYCLES } from '../../rtl/selftest/plan.ts';
import { APB_PORTS } from '../../rtl/selftest/register-block.ts';
import { range } from '../../support/collections.ts';
import { fail } from '../../support/diagnostics.ts';
import { suggest } from '../../support/names.ts';
import { countText } from '../../support/text.ts';

export interface PortOptions {
  /** The reset port. Default: `rst`, or else the input that is named like a reset. */
  readonly reset?: string;
  /** Default: if the reset's name says so, as `rst_n` does. */
  readonly activeLowReset?: boolean;
  /** Further inputs that are low both in use and during the test, such as a scan enable. */
  readonly tieLow?: readonly string[];
}

export function checkedCycles(circuit: SelfTesting): number {
  const { name } = circuit.netlist;
  const runs = [0, 1].map((complement) => cyclesToVerdict(circuit, MAX_TEST_CYCLES + 2, complement));
  if (runs.includes(undefined)) {
    fail(
      `${name} does not raise test_done within ${countText(MAX_TEST_CYCLES)} cycles`,
      'Check --reset and its polarity, and give --tie-low for each input that was added after flow.',
    );
  }
  if (runs.some((run) => !run!.passes || run!.cycles !== runs[0]!.cycles)) {
    fail(
      `${name} fails its own test without a fault`,
      'The netlist does not do what its Verilog does. Check the library, and give --tie-low for each input that was added after flow.',
    );
  }
  return runs[0]!.cycles;
}

const NOT_SELF_TESTING = 'Give the netlist of NAME_selftest, with --top if the file has several modules.';

export function portsOf(netlist: Netlist, { tieLow = [], ...options }: PortOptions): SelfTesting {
  const portOf = (bit: string): string => bit.replace(/\[\d+\]$/, '');
  const inputs = Array.from(netlist.inputs, (net) => portOf(netlist.netNames[net]));
  const outputs = (netlist.outputNames ?? Array.from(netlist.outputs, (net) => netlist.netNames[net])).map(
    portOf,
  );
  const placeOf = (names: readonly string[], name: string, remedy: string): number =>
    names.includes(name) ? names.indexOf(name) : fail(`${netlist.name} has no port ${name}`, remedy);
  const inputOf = (name: string, remedy: string): number =>
    placeOf(inputs, name, suggest(name, inputs, remedy));
  const test = placeOf(inputs, 'test', NOT_SELF_TESTING);
  const [done, pass] = ['test_done', 'test_pass'].map((name) => placeOf(outputs, name, NOT_SELF_TESTING));
  const likely = ['rst', 'rst_n', ...inputs.filter(isNamedLikeReset)].find((name) => inputs.includes(name));
  const { reset = likely ?? 'rst', activeLowReset = isNamedActiveLow(reset) } = options;
  for (const name of tieLow) inputOf(name, 'Name an input.');
  const bus = inputs.includes('psel') && outputs.includes('pready') ? APB_PORTS : [];
  return {
    netlist,
    reset: inputOf(reset, 'Name the reset with --reset.'),
    resetLevel: +!activeLowReset,
    test,
    quiet: range(inputs.length).filter((input) => [...bus, ...tieLow].includes(inputs[input])),
    bus: range(inputs.length).filter((input) => bus.includes(inputs[input])),
    done,
    pass,
    functional: range(outputs.length).filter(
      (output) => ![...bus, 'test_done', 'test_pass'].includes(outputs[output]),
    ),
  };
}
