import { synthesizeWithYosys } from '../../gates/formats/synthesize.ts';
import { countGates } from '../../gates/netlist/netlist.ts';
import { blankPatterns, rowOf } from '../../gates/patterns/patterns.ts';
import { coverageOf, grade } from '../../gates/simulate/grade.ts';
import { simulate } from '../../gates/simulate/sequential.ts';
import type { Measurement } from '../../rtl/selftest/measure.ts';
import { testAccessOf } from '../../rtl/selftest/verilog.ts';
import { moduleLines, namePoolOf } from '../../rtl/verilog/module.ts';
import { indexMap, range, sameItems } from '../../support/collections.ts';
import { bitNames } from '../../rtl/lower/lower.ts';
import { observedWires } from '../../rtl/design/design.ts';
import type { FlowReport } from './report.ts';

/** Grades the same patterns on what Yosys makes of the circuit under test, with the same outputs observed. */
export async function gradeOnYosys({
  selfTest,
  circuit,
  patterns,
}: Measurement): Promise<FlowReport['yosys']> {
  const { design } = selfTest;
  const names = namePoolOf(design);
  const access = testAccessOf(design, names);
  const text = moduleLines(design, names, access).join('\n');
  const whole = await synthesizeWithYosys(
    { file: `${access.module}.v`, text },
    { format: 'verilog', top: access.module },
  );
  const flags = design.controls.filter(({ isOutput }) => isOutput).map(({ name }) => name);
  const observed = [
    ...(access.observed ? bitNames(access.observed, observedWires(design).length) : []),
    ...flags,
  ];
  const outputIndex = indexMap(whole.outputNames ?? []);
  const netlist = {
    ...whole,
    outputs: Int32Array.from(observed, (name) => whole.outputs[outputIndex.get(name)!]),
    outputNames: observed,
  };
  const portOf = (name: string): string =>
    access.conditions[design.status.findIndex((tap) => tap.name === name)] ?? name;
  const columnOf = indexMap(Array.from(circuit.inputs, (net) => portOf(circuit.netNames[net])));
  const columns = Array.from(netlist.inputs, (net) => columnOf.get(netlist.netNames[net]) ?? -1);
  const applied = blankPatterns(columns.length, patterns.count);
  for (const cycle of range(patterns.count)) {
    rowOf(applied, cycle).set(columns.map((column) => rowOf(patterns, cycle)[column] ?? 0));
  }
  const [ours, theirs] = [simulate(circuit, patterns), simulate(netlist, applied)].map(
    ({ values, width }) => [...values.subarray(width)],
  );
  if (!sameItems(ours, theirs)) {
    throw new Error("Yosys's netlist does not respond to the test as Kensa's does");
  }
  const [stuckAt, transition] = (['stuck-at', 'transition'] as const).map((model) =>
    coverageOf(grade(netlist, applied, { model })),
  );
  return { gates: countGates(netlist), stuckAt, transition };
}
