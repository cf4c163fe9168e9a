import { maximum } from '../../support/collections.ts';
import { exportNames } from '../formats/export-names.ts';
import { cyclesOf, type ScanTest, shifted } from './responses.ts';
import type { ScanDesign } from './stitch.ts';

/** A quoted name may hold any printable character but the quote. */
const FORBIDDEN = /[^!#-~]/g;

const HIGH_PULSE = "0P { '0ns' D; '50ns' D/U; '75ns' D; }";
const LOW_PULSE = "1P { '0ns' U; '50ns' U/D; '75ns' U; }";

/** Signals by role, with their names quoted. Those of scan are empty without it. */
interface Pins {
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  readonly clock: readonly string[];
  /** For each clock: whether its pulse is low. */
  readonly restsHigh: readonly boolean[];
  readonly enable: readonly string[];
  readonly scanIn: readonly string[];
  readonly scanOut: readonly string[];
  readonly cells: readonly string[];
}

function pinsOf({ netlist, chains }: ScanDesign): Pins {
  const names = exportNames(netlist, FORBIDDEN, 'none');
  const quoted = (name: string): string => `"${name}"`;
  const inputs = Array.from(netlist.inputs, (net) => quoted(names.nets[net]));
  const outputs = names.outputs.map(quoted);
  const hasScan = chains.length > 0;
  const scanIn = inputs.splice(inputs.length - chains.length);
  const scanOut = outputs.splice(outputs.length - chains.length);
  const enable = inputs.splice(inputs.length - +hasScan);
  const cells = Array.from(netlist.flipFlops, (net) => quoted(names.nets[net]));
  return {
    inputs,
    outputs,
    clock: cells.length > 0 ? names.clocks.map(({ name }) => quoted(name)) : [],
    restsHigh: names.clocks.map(({ restsHigh }) => restsHigh),
    enable,
    scanIn,
    scanOut,
    cells,
  };
}

function block(head: string, lines: readonly string[]): string[] {
  return [`${head} {`, ...lines.map((line) => `  ${line}`), '}'];
}

function driven(bits: string): string {
  return bits.replaceAll('X', 'N');
}

function expected(bits: string): string {
  return bits.replaceAll('0', 'L').replaceAll('1', 'H');
}

/** The tests in STIL (IEEE 1450): inputs are driven at 0 ns, outputs compared at 40 ns, and each clock's pulse starts at 50 ns. */
export function writeStil(design: ScanDesign, tests: readonly ScanTest[]): string {
  const pins = pinsOf(design);
  return [
    'STIL 1.0;',
    ...signalBlocks(pins),
    ...timingBlock(pins),
    ...(design.chains.length > 0 ? scanBlocks(design, pins) : []),
    ...block('PatternBurst "burst"', ['PatList { "tests"; }']),
    ...block('PatternExec', ['PatternBurst "burst";']),
    ...block('Pattern "tests"', ['W "cycle";', ...patternLines(design, pins, tests)]),
    '',
  ].join('\n');
}

function signalBlocks({ inputs, outputs, clock, enable, scanIn, scanOut }: Pins): string[] {
  const groups = { 'all inputs': inputs, 'all outputs': outputs };
  return [
    ...block('Signals', [
      ...[...clock, ...inputs, ...enable].map((name) => `${name} In;`),
      ...scanIn.map((name) => `${name} In { ScanIn; }`),
      ...outputs.map((name) => `${name} Out;`),
      ...scanOut.map((name) => `${name} Out { ScanOut; }`),
    ]),
    ...block(
      'SignalGroups',
      Object.entries(groups).flatMap(([name, members]) =>
        members.length > 0 ? `"${name}" = '${members.join(' + ')}';` : [],
      ),
    ),
  ];
}

function timingBlock({ inputs, outputs, clock, restsHigh, enable, scanIn, scanOut }: Pins): string[] {
  const waveforms = [
    ...[...(inputs.length > 0 ? ['"all inputs"'] : []), ...enable, ...scanIn].map(
      (name) => `${name} { 01N { '0ns' D/U/N; } }`,
    ),
    ...[...(outputs.length > 0 ? ['"all outputs"'] : []), ...scanOut].map(
      (name) => `${name} { LHX { '0ns' X; '40ns' L/H/X; } }`,
    ),
    ...clock.map((name, index) => `${name} { ${restsHigh[index] ? LOW_PULSE : HIGH_PULSE} }`),
  ];
  return block(
    'Timing',
    block('WaveformTable "cycle"', ["Period '100ns';", ...block('Waveforms', waveforms)]),
  );
}

function assign(names: readonly string[], valueOf: (index: number) => string): string[] {
  return names.map((name, index) => `${name} = ${valueOf(index)};`);
}

/** Assignments to the two groups, less one that is empty. */
function parallel(inputs: string, outputs: string): string[] {
  return [
    inputs && `"all inputs" = ${driven(inputs)};`,
    outputs && `"all outputs" = ${expected(outputs)};`,
  ].filter(Boolean);
}

function scanBlocks({ chains }: ScanDesign, pins: Pins): string[] {
  const { clock, enable, scanIn, scanOut, cells } = pins;
  const structures = chains.flatMap((chain, index) =>
    block(`ScanChain "chain ${index}"`, [
      `ScanLength ${chain.length};`,
      `ScanIn ${scanIn[index]};`,
      `ScanOut ${scanOut[index]};`,
      `ScanCells ${chain.map((place) => cells[place]).join(' ')};`,
      `ScanMasterClock ${clock.join(' ')};`,
    ]),
  );
  const idle = parallel('X'.repeat(pins.inputs.length), 'X'.repeat(pins.outputs.length));
  const setup = [...idle, ...assign(enable, () => '1')];
  const shift = [...assign(clock, () => 'P'), ...assign([...scanIn, ...scanOut], () => '#')];
  const procedure = ['W "cycle";', `C { ${setup.join(' ')} }`, `Shift { V { ${shift.join(' ')} } }`];
  return [...block('ScanStructures', structures), ...block('Procedures', block('"load_unload"', procedure))];
}

function patternLines(
  { chains }: ScanDesign,
  { clock, enable, scanIn, scanOut }: Pins,
  tests: readonly ScanTest[],
): string[] {
  const length = maximum(chains.map((chain) => chain.length));
  const stream = (state: string | undefined, chain: number, direction: 'in' | 'out'): string =>
    state ? shifted(state, chains[chain], length, direction) : 'X'.repeat(length);
  const load = (index: number): string[] => {
    const data = [
      ...assign(scanIn, (chain) => driven(stream(tests[index]?.loaded, chain, 'in'))),
      ...assign(scanOut, (chain) => expected(stream(tests[index - 1]?.captured, chain, 'out'))),
    ];
    return length > 0 ? [`Call "load_unload" { ${data.join(' ')} }`] : [];
  };
  const controls = [
    ...assign(clock, () => 'P'),
    ...assign([...enable, ...scanIn], () => '0'),
    ...assign(scanOut, () => 'X'),
  ];
  const apply = (test: ScanTest, index: number): string =>
    `"test ${index + 1}": ${cyclesOf(test)
      .map(([inputs, outputs]) => `V { ${[...parallel(inputs, outputs), ...controls].join(' ')} }`)
      .join(' ')}`;
  return [...tests.flatMap((test, index) => [...load(index), apply(test, index)]), ...load(tests.length)];
}
