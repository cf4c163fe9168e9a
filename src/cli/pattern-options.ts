import { Option } from 'commander';
import { ATPG_EFFORTS } from '../../gates/atpg/atpg.ts';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import type { Patterns } from '../../gates/patterns/patterns.ts';
import { scanTests, writeResponses } from '../../gates/scan/responses.ts';
import { stitchScan } from '../../gates/scan/stitch.ts';
import { writeStil } from '../../gates/scan/write-stil.ts';
import { writeScanTestbench } from '../../gates/scan/write-testbench.ts';
import { patternFile, type ScanOptions } from '../test-generation.ts';
import { choiceOption, inGroup, listOption, seedOption } from './command.ts';
import { chainsOption, type NetlistFlags, netlistOptions } from './netlist-options.ts';

// What the commands that write scan tests share.

export type PatternFlags = NetlistFlags &
  ScanOptions &
  Partial<Record<'output' | 'responses' | 'testbench' | 'stil', string>> & { readonly chains: number };

export function patternOptions(own: readonly Option[]): Option[] {
  return [
    new Option('-o, --output <file>', 'where the patterns go'),
    new Option('--scan', 'every flip-flop is set and observed in each test'),
    ...own,
    listOption(
      '--tie <name=value,...>',
      'hold an input or flip-flop at 0 or 1; x means that it cannot be controlled',
    ),
    seedOption(),
    ...inGroup('For a tester:', [
      new Option('--responses <file>', 'write the patterns with their expected responses'),
      new Option('--testbench <file>', "write a self-checking Verilog testbench, for kensa scan's netlist"),
      new Option('--stil <file>', 'write the patterns in STIL'),
      chainsOption(),
    ]),
    ...netlistOptions(),
  ];
}

export function givenPatternsOption(): Option {
  return new Option(
    '--patterns <file>',
    "a pattern file: Kensa's, Atalanta's or HOPE's",
  ).makeOptionMandatory();
}

export function compactionOption(): Option {
  return choiceOption(
    '--effort <level>',
    'of compaction; low only drops tests that add nothing (default: normal)',
    ATPG_EFFORTS,
  );
}

export function patternPaths({ output, responses, testbench, stil }: PatternFlags): (string | undefined)[] {
  return [output, responses, testbench, stil];
}

/** Checks the flags now, before the long work, and gives what makes the files from its result. */
export function patternWriter(
  netlist: Netlist,
  flags: PatternFlags,
): (patterns: Patterns) => [string | undefined, () => string][] {
  const design = flags.testbench || flags.stil ? stitchScan(netlist, flags.chains) : undefined;
  return (patterns) => [
    [flags.output, () => patternFile(netlist, patterns)],
    [flags.responses, () => writeResponses(scanTests(netlist, patterns))],
    [flags.testbench, () => writeScanTestbench(design!, scanTests(netlist, patterns))],
    [flags.stil, () => writeStil(design!, scanTests(netlist, patterns))],
  ];
}
