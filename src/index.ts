// The whole public API. Everything else may change between releases.

export { coveringSequence } from '../controllers/covering.ts';
export type { Covering, CoveringOptions } from '../controllers/covering.ts';
export type { Controller } from '../controllers/controller.ts';
export type { StatusSequence } from '../controllers/sequence.ts';
export type { Netlist } from '../gates/netlist/netlist.ts';
export type { Coverage } from '../gates/simulate/grade.ts';
export type { Design } from '../rtl/design/design.ts';
export { callDesign } from '../rtl/design/simulate.ts';
export type { CallResult } from '../rtl/design/simulate.ts';
export { writeDesign } from '../rtl/design/write-yaml.ts';
export { analyseTestability } from '../rtl/testability/testability.ts';
export type { Testability } from '../rtl/testability/testability.ts';
export { writeVerilog } from '../rtl/verilog/module.ts';
export { xfill } from '../rtl/xfill/xfill.ts';
export type { XfillOptions, XfillResult } from '../rtl/xfill/xfill.ts';
export { InputError } from '../support/diagnostics.ts';
export type { Diagnostic, Source } from '../support/diagnostics.ts';
export { simulateFaults } from './fault-simulation.ts';
export type { FaultRow, FaultSimulationOptions, FaultSimulationResult } from './fault-simulation.ts';
export { flow } from './flow/flow.ts';
export type { FlowResult } from './flow/flow.ts';
export type { FlowOptions } from './flow/options.ts';
export type { FlowReport } from './flow/report.ts';
export { loadDesign } from './inputs.ts';
export type { SynthesisOptions } from './inputs.ts';
export { loadNetlist, writeNetlist } from './netlists.ts';
export type { NetlistFormat, NetlistOptions } from './netlists.ts';
