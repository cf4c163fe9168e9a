import { Option } from 'commander';
import { ATPG_EFFORTS } from '../../gates/atpg/atpg.ts';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import { type Patterns, writePatterns } from '../../gates/patterns/patterns.ts';
import { scanTests, sequenceTests, writeResponses } from '../../gates/scan/responses.ts';
import { stitchScan } from '../../gates/scan/stitch.ts';
import { writeStil } from '../../gates/scan/write-stil.ts';
import { writeScanTestbench } from '../../gates/scan/write-testbench.ts';
import type { InitialState } from '../../gates/simulate/sequential.ts';
import { fail, type Source } from '../../support/diagnostics.ts';
import type { ScanOptions } from '../atpg/columns.ts';
import type { Tests } from '../atpg/results.ts';
import { isDelayModel, type Model } from '../models.ts';
import { choiceOption, inGroup, listOption, seedOption, type Session } from './command.ts';
import {
  chainsOption,
  type NetlistFlags,
  modelOption,
  netlistOf,
  netlistOptions,
  patternsOption,
  scanOption,
} from './netlist-options.ts';

// What the commands that write tests share.

export type PatternFlags = NetlistFlags &
  ScanOptions &
  Partial<Record<'output' | 'responses' | 'testbench' | 'stil', string>> & {
    readonly chains: number;
    readonly init?: InitialState;
    readonly model: Model;
  };

export function patternOptions(own: readonly Option[]): Option[] {
  return [
    new Option('-o, --output <file>', 'where the patterns go'),
    scanOption(),
    ...own,
    listOption(
      '--tie <name=value,...>',
      'hold an input or flip-flop at 0 or 1; x means that it cannot be controlled',
    ),
    seedOption(),
    ...inGroup('For a tester:', [
      new Option('--responses <file>', 'write the patterns with their expected responses'),
      new Option(
        '--testbench <file>',
        'write a self-checking Verilog testbench, for the netlist of kensa scan or convert',
      ),
      new Option('--stil <file>', 'write the patterns in STIL'),
      chainsOption(),
    ]),
    ...netlistOptions(),
  ];
}

export function givenPatternOptions(): Option[] {
  return [patternsOption().makeOptionMandatory(), modelOption(['stuck-at', 'transition'])];
}

export function effortOption(what: string): Option {
  return choiceOption('--effort <level>', `${what} (default: normal)`, ATPG_EFFORTS);
}

export function patternPaths({ output, responses, testbench, stil }: PatternFlags): (string | undefined)[] {
  return [output, responses, testbench, stil];
}

/** Checks the flags now, before the long work, and gives what makes the files from its result. */
export function patternWriter(
  netlist: Netlist,
  flags: PatternFlags,
): (patterns: Patterns) => [string | undefined, () => string][] {
  const { name, flipFlops } = netlist;
  const isSequence = flipFlops.length > 0 && !flags.scan;
  const isForTester = Boolean(flags.testbench ?? flags.stil);
  if (isSequence && isForTester && flags.init === '0') {
    fail('a tester cannot start the flip-flops at 0', 'Leave out --init 0, or --testbench and --stil.');
  }
  const design = isForTester && !isSequence ? stitchScan(netlist, flags.chains) : { netlist, chains: [] };
  if (flags.model === 'bridging' && isForTester) {
    fail('an IDDQ test measures current, which these files cannot say', 'Leave out --testbench and --stil.');
  }
  const frames = isDelayModel(flags.model) ? 2 : 1;
  const comment = isSequence
    ? `A sequence for ${name}: its inputs in each cycle, from ${flags.init === '0' ? 'the state of all zeros' : 'an unknown state'}.`
    : `Tests for ${flags.model} faults of ${name}: its inputs${flipFlops.length > 0 ? ', then its flip-flops' : ''}${frames > 1 ? '; then the second frame' : ''}.`;
  return (patterns) => {
    const isCompared = isForTester || flags.responses;
    const tests = !isCompared
      ? []
      : isSequence
        ? sequenceTests(netlist, patterns, flags.init)
        : scanTests(netlist, patterns);
    if (
      isForTester &&
      tests.some(({ second }) => second !== undefined && second.length > netlist.inputs.length)
    ) {
      refuseEnhanced();
    }
    return [
      [flags.output, () => writePatterns(patterns, [comment], frames)],
      [flags.responses, () => writeResponses(tests)],
      [flags.testbench, () => writeScanTestbench(design, tests)],
      [flags.stil, () => writeStil(design, tests)],
    ];
  };
}

export function refuseEnhanced(): never {
  return fail(
    'the chains of kensa scan cannot hold second values',
    'Leave out --testbench and --stil, or use broadside tests.',
  );
}

/** Reads the netlist and the given patterns, and writes the tests that `rewrite` makes of them. */
export async function rewritePatterns<Report>(
  path: string,
  flags: PatternFlags & { readonly patterns: string },
  session: Session,
  rewrite: (netlist: Netlist, given: Source) => Tests<Report> | Promise<Tests<Report>>,
): Promise<Report> {
  const { files } = session;
  const netlist = await netlistOf(path, flags, session);
  const given = files.read(flags.patterns);
  files.checkWritable(patternPaths(flags));
  const filesOf = patternWriter(netlist, flags);
  const { report, patterns } = await rewrite(netlist, given);
  files.write(filesOf(patterns));
  return report;
}
