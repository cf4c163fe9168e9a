import { maximum, range } from '../../support/collections.ts';
import { clocksOf } from '../formats/export-names.ts';
import { vectorLiteral } from '../formats/verilog-syntax.ts';
import { verilogModuleName } from '../formats/write-verilog.ts';
import { cyclesOf, type ScanTest, shifted } from './responses.ts';
import type { ScanDesign } from './stitch.ts';

/** A vector's index 0 is its first character. One spare bit at the end keeps it from being empty. */
function literal(bits: string): string {
  return vectorLiteral(`${bits}x`);
}

/** A self-checking testbench for the Verilog of a scan design. It prints PASS, or each mismatch and FAIL. */
export function writeScanTestbench({ netlist, chains }: ScanDesign, tests: readonly ScanTest[]): string {
  const length = maximum(chains.map((chain) => chain.length));
  const inputs = netlist.inputs.length - (length > 0 ? chains.length + 1 : 0);
  const outputs = netlist.outputs.length - chains.length;
  const bits = (name: string, count: number): string[] => range(count).map((index) => `${name}[${index}]`);
  const ports = [
    ...(netlist.flipFlops.length > 0
      ? clocksOf(netlist).map(({ restsHigh }) => (restsHigh ? '!clk' : 'clk'))
      : []),
    ...bits('in', inputs),
    ...(length > 0 ? ['scan_enable'] : []),
    ...bits('scan_in', chains.length),
    ...bits('out', outputs),
    ...bits('scan_out', chains.length),
  ];
  const streams = (state: string | undefined, direction: 'in' | 'out'): string =>
    literal(
      chains.map((chain) => (state ? shifted(state, chain, length, direction) : 'X'.repeat(length))).join(''),
    );
  const shift = (index: number): string[] =>
    length > 0
      ? [`shift(${streams(tests[index]?.loaded, 'in')}, ${streams(tests[index - 1]?.captured, 'out')});`]
      : [];
  const steps = tests.flatMap((test, index) => [
    ...shift(index),
    ...cyclesOf(test).map(
      ([applied, expected]) => `capture(${index + 1}, ${literal(applied)}, ${literal(expected)});`,
    ),
  ]);
  return `// Applies ${tests.length} tests. An expected x is not compared.
module ${verilogModuleName(`${netlist.name}_tb`)};
  localparam INPUTS = ${inputs}, OUTPUTS = ${outputs}, CHAINS = ${chains.length}, LENGTH = ${length};
  reg clk = 0, scan_enable = 0;
  reg [0:INPUTS] in;
  reg [0:CHAINS] scan_in;
  wire [0:OUTPUTS] out;
  wire [0:CHAINS] scan_out;
  integer test = 0, errors = 0, i, step;

  ${verilogModuleName(netlist.name)} dut (${ports.join(', ')});
${TASKS}
  initial begin
    ${[...steps, ...shift(tests.length)].join('\n    ')}
    if (errors == 0) $display("PASS");
    else $display("FAIL");
    $finish;
  end
endmodule
`;
}

const TASKS = `
  task compare(input [47:0] place, input actual, input expected);
    if (expected !== 1'bx && actual !== expected) begin
      $display("test %0d: %0s %0d is %b, not %b", test, place, i, actual, expected);
      errors = errors + 1;
    end
  endtask

  task tick;
    begin
      #1 clk = 1;
      #1 clk = 0;
    end
  endtask

  // Loads the next test while it unloads the last. Each chain has LENGTH bits, in the order of time.
  task shift(input [0:CHAINS*LENGTH] load, input [0:CHAINS*LENGTH] unload);
    for (step = 0; step < LENGTH; step = step + 1) begin
      scan_enable = 1;
      for (i = 0; i < CHAINS; i = i + 1) scan_in[i] = load[i*LENGTH+step];
      #1 for (i = 0; i < CHAINS; i = i + 1) compare("chain", scan_out[i], unload[i*LENGTH+step]);
      tick;
    end
  endtask

  task capture(input integer number, input [0:INPUTS] applied, input [0:OUTPUTS] expected);
    begin
      test = number;
      scan_enable = 0;
      in = applied;
      #1 for (i = 0; i < OUTPUTS; i = i + 1) compare("output", out[i], expected[i]);
      tick;
    end
  endtask
`;
