import { flatCore, textWithPinsAsPorts } from '../../rtl/cores/flat-core.ts';
import { checkEquivalence } from '../../rtl/check/equivalence.ts';
import type { ImportedModule, ImportOptions } from '../../rtl/import/import.ts';
import { plainSize } from '../../rtl/search/choose-test.ts';
import { fail, type Source } from '../../support/diagnostics.ts';
import { loadModule } from '../inputs/modules.ts';
import { modulePage } from '../report/module-page.ts';
import { moduleReport, type ModuleReport } from './module-report.ts';
import { checkOptions, type FlowOptions } from './options.ts';
import { selfTestFileNames, testCore } from './test-core.ts';

/** The choices that only a design with a controller of its own has. */
export const NOT_FOR_MODULES = [
  'n',
  'k',
  'maxPaths',
  'sequence',
  'extraSequences',
  'resets',
  'fill',
  'synthesis',
  'topUp',
] as const;

export interface ModuleFlowOptions
  extends ImportOptions, Omit<FlowOptions, (typeof NOT_FOR_MODULES)[number]> {}

export interface ModuleFlowResult {
  readonly report: ModuleReport;
  /** By file name. */
  readonly files: Readonly<Record<string, string>>;
}

/** Gives a user's Verilog module a power-on self-test, checks that it still works as before, and measures the test. */
export async function flowModule(
  source: Source | readonly Source[],
  given: ModuleFlowOptions = {},
): Promise<ModuleFlowResult> {
  checkOptions(given);
  const other = NOT_FOR_MODULES.find((option) => (given as FlowOptions)[option] !== undefined);
  if (other) fail(`the option ${other} is only for C and design files`, 'Leave it out.');
  return flowImported(await loadModule([source].flat(), given), given);
}

export async function flowImported(
  imported: ImportedModule,
  given: ModuleFlowOptions,
): Promise<ModuleFlowResult> {
  const { design } = imported;
  const { isActiveLow, isAsync } = design.module.reset;
  const options = { ...given, activeLowReset: isActiveLow, asyncReset: isAsync };
  const { progress } = options;
  const plain = plainSize(design);
  const tested = await testCore(flatCore(design, design.module), plain, options);
  const { test, transition, mission, advice } = tested;
  progress?.('comparing with the source', 0);
  const equivalence = await checkEquivalence(
    imported,
    test.selfTest,
    textWithPinsAsPorts(test.selfTest, design.module),
  );
  progress?.('writing the report', 0);
  const report = moduleReport(design, test, { plain, transition, mission, equivalence, advice });
  const files = {
    ...tested.files,
    'report.json': `${JSON.stringify(report, null, 2)}\n`,
    'report.html': modulePage(design, report),
  };
  return { report, files };
}

export function moduleFileNames(name: string, { apb }: Pick<FlowOptions, 'apb'>): string[] {
  return [...selfTestFileNames(name, apb), 'report.json', 'report.html'];
}
