import { checkEquivalence, type Wrapper } from '../../rtl/check/equivalence.ts';
import type { UserPort } from '../../rtl/design/user-module.ts';
import type { ImportedModule, ImportOptions } from '../../rtl/import/import.ts';
import { subjectOf } from '../../rtl/selftest/core.ts';
import { originOf } from '../../rtl/selftest/plan.ts';
import { SelfTest } from '../../rtl/selftest/self-test.ts';
import { writeSelfTest } from '../../rtl/selftest/verilog.ts';
import { fail, type Source } from '../../support/diagnostics.ts';
import { loadModule } from '../inputs/modules.ts';
import { modulePage } from '../report/module-page.ts';
import { adviceFor } from './advice.ts';
import { plainSize, TestChooser } from './choose-test.ts';
import { judgeTestLogic, judgeTransitions } from './measure.ts';
import { missionReport } from './mission.ts';
import { moduleReport, type ModuleReport } from './module-report.ts';
import { checkOptions, DEFAULT_TARGET, type FlowOptions } from './options.ts';
import { chosenTest, selfTestFileNames, selfTestFiles, warnOfOverhead } from './steps.ts';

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
  const { progress, target = DEFAULT_TARGET } = options;
  const subject = subjectOf(design);
  const plain = plainSize(design);
  const test = await chosenTest(subject, new TestChooser(subject, plain, options), options);
  const transition = await judgeTransitions(test);
  const testLogic = await judgeTestLogic(test);
  progress?.('comparing with the source', 0);
  const equivalence = await checkEquivalence(
    imported,
    wrapperOf(test.selfTest),
    writeSelfTest(withPinsAsPorts(test.selfTest)),
  );
  progress?.('writing the report', 0);
  const report = moduleReport(design, test, {
    plain,
    transition,
    mission: await missionReport(test, transition, testLogic, target),
    equivalence,
    advice: await adviceFor(subject, plain, test, options),
  });
  warnOfOverhead(report, options);
  const files = {
    ...selfTestFiles(test),
    'report.json': `${JSON.stringify(report, null, 2)}\n`,
    'report.html': modulePage(design, report),
  };
  return { report, files };
}

export function wrapperOf({ core, test, bus, nets }: SelfTest): Wrapper {
  const registers = nets.made.filter(
    ({ kind, part }) => kind === 'register' && part !== originOf('outputHold'),
  );
  return { instance: core.instance, resting: [test, ...bus.inputs, ...registers].map(({ name }) => name) };
}

/** The same self-test without the parts that it bypasses. */
function withPinsAsPorts({ core, design, plan, integration, signature, functional }: SelfTest): SelfTest {
  const module = design.module!;
  const pins = [
    ...functional.inputs.map(({ name, width }): UserPort => ({ name, width, direction: 'input' })),
    ...functional.outputs.map(({ name, width }): UserPort => ({ name, width, direction: 'output' })),
  ].filter((pin) => !module.ports.some(({ name }) => name === pin.name));
  const bypassed = module.bypassed.map((part) => ({ ...part, registers: [], verilog: [] }));
  const cut = { ...design, module: { ...module, ports: [...module.ports, ...pins], bypassed } };
  return new SelfTest({ ...core.subject, design: cut }, plan, integration, signature);
}

export function moduleFileNames(name: string, { apb }: Pick<FlowOptions, 'apb'>): string[] {
  return [...selfTestFileNames(name, apb), 'report.json', 'report.html'];
}
