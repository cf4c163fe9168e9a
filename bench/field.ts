import type { ModuleReport } from '../src/flow/module-report.ts';
import type { FlowReport } from '../src/flow/report.ts';
import { examplePath, kensa, printTable, scratchFile } from './run.ts';
import { MEMORY_TESTS } from '../rtl/memory/march.ts';

/** The first four have state. */
const SLICED = ['subsystem/smooth', 'biquad', 'more/mean4', 'more/rle', 'gcd', 'cordic', 'pid'];

const RAM = `module ram (input clk, input en, input we, input [7:0] a, input [31:0] d, output reg [31:0] q);
  reg [31:0] words [0:255];
  always @(posedge clk) if (en) if (we) words[a] <= d; else q <= words[a];
endmodule`;

/** The tests for the field: each memory test on one RAM, and a round of slices on some functions. */
export function benchField(): void {
  const file = scratchFile('ram.v', RAM);
  const memoryRows = MEMORY_TESTS.map((test) => {
    const flags = ['--memory-test', test, '--effort', 'low', '--no-simulate'];
    const { cycles, area, memories } = kensa<ModuleReport>('flow', file, '-o', 'out', ...flags).json
      .memoryTest!;
    return [
      test,
      cycles,
      Math.round(area),
      ...Object.values(memories[0].coverage).map(({ coverage }) => coverage),
    ];
  });
  const kinds = ['stuck-at %', 'transition %', 'coupling %', 'address %', 'disturb %'];
  printTable('Memory tests of 256 words of 32 bits', ['test', 'cycles', 'area', ...kinds], memoryRows);
  const sliceRows = SLICED.map((design) => {
    const { testCoverage, slices, area } = kensa<FlowReport>(
      'flow',
      examplePath(design),
      '-o',
      'out',
      '--slices',
      16,
    ).json;
    const coverages = [testCoverage.stuckAt.coverage, slices!.stuckAt.coverage];
    return [
      design,
      slices!.longest,
      slices!.keptBits,
      ...coverages,
      Math.round(area.design),
      Math.round(slices!.area),
    ];
  });
  const header = [
    'design',
    'longest slice',
    'kept bits',
    'whole test: stuck-at %',
    'round: stuck-at %',
    'design area',
    'area of the slices',
  ];
  printTable('A round of 16 slices', header, sliceRows);
}
