import { writeSequence } from '../../controllers/sequence.ts';
import { writeBench } from '../../gates/formats/write-bench.ts';
import { sliceRows, writePatterns } from '../../gates/patterns/patterns.ts';
import type { Design } from '../../rtl/design/design.ts';
import { writeDesign } from '../../rtl/design/write-yaml.ts';
import { type Measurement, measure } from '../../rtl/selftest/measure.ts';
import { appliedSequence, selfTestOf } from '../../rtl/selftest/plan.ts';
import { SignatureAnalysis } from '../../rtl/selftest/signature.ts';
import { writeSelfTest, writeTestbench } from '../../rtl/selftest/verilog.ts';
import { writeVerilog } from '../../rtl/verilog/module.ts';
import { maximum } from '../../support/collections.ts';
import { checkChoice } from '../../support/names.ts';
import { flowDiagrams, flowPage } from '../report/flow-page.ts';
import { chooseTest } from './choose-test.ts';
import { EFFORTS, FILLS, type FlowOptions } from './options.ts';
import { type FlowReport, reportOf } from './report.ts';

const TOP_UP_SUFFIX = '_topup.pat';

export interface FlowResult {
  /** With no X left. */
  readonly design: Design;
  readonly report: FlowReport;
  /** In the DOT language, with coverage and visit counts. */
  readonly diagrams: { readonly datapath: string; readonly states: string };
  /** By file name. */
  readonly files: Readonly<Record<string, string>>;
}

/** The main job: gives a design a power-on self-test, and measures that test by fault simulation. */
export async function flow(original: Design, options: FlowOptions = {}): Promise<FlowResult> {
  checkChoice('effort', options.effort, EFFORTS);
  checkChoice('fill', options.fill, FILLS);
  const { progress, trim = options.effort !== 'low' } = options;
  const chosen = chooseTest(original, options);
  const { design } = chosen;
  progress?.('simulating faults', 0);
  const full = measure(design, chosen.plan);
  const measurement = trim ? trimmed(full) : full;
  const analysis = new SignatureAnalysis(measurement.selfTest, measurement.circuit, measurement.patterns);
  const signature = analysis.signature();
  const escapes = await analysis.escapes([measurement.stuckAt, measurement.transition], options);
  const yosys =
    options.synthesis === 'yosys'
      ? await (await import('./yosys-grading.ts')).gradeOnYosys(measurement)
      : undefined;
  const topUp = options.topUp ? await (await import('./top-up.ts')).topUp(measurement, options) : undefined;
  progress?.('writing the report', 0);
  const report = reportOf({
    original,
    chosen,
    measurement,
    signature,
    escapes,
    yosys,
    topUp: topUp?.report,
    options,
  });
  const files = {
    ...circuitFiles(measurement, signature),
    ...(topUp && { [`${design.name}${TOP_UP_SUFFIX}`]: topUp.file }),
    'report.json': `${JSON.stringify(report, null, 2)}\n`,
    'report.html': await flowPage(original, measurement, report),
  };
  return { design, report, diagrams: flowDiagrams(measurement, report), files };
}

/** Ends the test with the last cycle that detects a new fault of either model. */
function trimmed(full: Measurement): Measurement {
  const { design, plan } = full.selfTest;
  const cycles = maximum([maximum(full.stuckAt.firstDetection), maximum(full.transition.firstDetection)], 1);
  // A shorter ROM may fill its free bits otherwise, so that test is measured anew.
  if (cycles < plan.pass.length) {
    return measure(design, { ...plan, cycles, pass: plan.pass.slice(0, cycles) });
  }
  return {
    ...full,
    selfTest: selfTestOf(design, { ...plan, cycles }),
    patterns: sliceRows(full.patterns, 0, cycles + 1),
  };
}

export function flowFileNames(name: string, { topUp }: Pick<FlowOptions, 'topUp'>): string[] {
  const suffixes = [
    '.yaml',
    '.v',
    '_selftest.v',
    '_tb.v',
    '.seq',
    '.bench',
    '.pat',
    ...(topUp ? [TOP_UP_SUFFIX] : []),
  ];
  return [...suffixes.map((suffix) => name + suffix), 'report.json', 'report.html'];
}

function circuitFiles(
  { selfTest, circuit, patterns }: Measurement,
  signature: bigint,
): Record<string, string> {
  const { design } = selfTest;
  const { name } = design;
  return {
    [`${name}.yaml`]: writeDesign(design),
    [`${name}.v`]: writeVerilog(design),
    [`${name}_selftest.v`]: writeSelfTest(selfTest, signature),
    [`${name}_tb.v`]: writeTestbench(selfTest),
    [`${name}.seq`]: writeSequence(appliedSequence(selfTest), design.controller),
    [`${name}.bench`]: writeBench(circuit),
    [`${name}.pat`]: writePatterns(patterns, [
      `The inputs of ${name}.bench in each cycle, from the external reset on.`,
    ]),
  };
}
