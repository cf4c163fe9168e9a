import { comment, identifier, indent, instance, moduleText } from '../../gates/formats/verilog-syntax.ts';
import { unique } from '../../support/collections.ts';
import { clockEdge, drivenPort } from '../design/user-module.ts';
import type { SelfTest } from './self-test.ts';
import { selfTestPorts } from './verilog.ts';

const HALF_PERIOD = 5;
/** The cycles that the bench waits beyond the end of the test. */
const SPARE_CYCLES = 4;

/** A testbench that powers the self-test on with every other input unknown, and prints PASS or FAIL. */
export function writeTestbench(selfTest: SelfTest): string {
  const { design, controller, integration } = selfTest;
  const { clocks, busBits } = selfTest.core.subject.boundary;
  const [clock] = clocks;
  const others = unique(clocks.map(({ name }) => name)).slice(1);
  const reset = identifier(selfTest.reset.name);
  const tick = identifier(clock.name);
  const between = clockEdge({ ...clock, isFalling: !clock.isFalling });
  const level = +!integration.activeLowReset;
  const own = [clock.name, ...others, selfTest.reset.name, 'test_done', 'test_pass'];
  const signals = new Map([
    ...own.map((name) => [name, identifier(name)] as const),
    ...selfTest.quietInputs.map(({ name, width }) => [name, `${width}'b0`] as const),
    ['test', "1'b1"],
  ]);
  const connections = selfTestPorts(selfTest).map((port) => {
    const unknown = port.direction === 'input' && !port.unpacked ? `${port.width}'bx` : '';
    return [identifier(port.name), drivenPort(port, signals, busBits, () => "1'bx") ?? unknown] as const;
  });
  const cycles = controller.cycles + SPARE_CYCLES;
  const run = [
    ...clocks.toReversed().map((own) => `@(${clockEdge(own)});`),
    `@(${between}) ${reset} = 1'b${1 - level};`,
    ...(others.length > 0
      ? [
          'fork',
          ...indent(
            [clock.name, ...others].map((name) => `repeat (${cycles}) @(posedge ${identifier(name)});`),
          ),
          'join',
          `repeat (${2 * SPARE_CYCLES}) @(${between});`,
        ]
      : [`repeat (${cycles}) @(${between});`]),
    'if (test_done === 1\'b1 && test_pass === 1\'b1) $display("PASS");',
    'else $display("FAIL");',
    '$finish;',
  ];
  const lines = moduleText(
    identifier(`${design.name}_tb`),
    [],
    [
      [
        `reg ${tick} = 1'b${+clock.isFalling};`,
        `reg ${reset} = 1'b${level};`,
        'wire test_done, test_pass;',
        `always #${HALF_PERIOD} ${tick} = !${tick};`,
      ],
      ...others.map(otherClockLines),
      instance(identifier(`${design.name}_selftest`), 'dut', connections),
      ['initial begin', ...indent(run), 'end'],
    ],
  );
  return [
    comment(`Runs the self-test of ${design.name} from an unknown power-on state. Written by Kensa.`),
    ...lines,
  ].join('\n');
}

/** Each further clock has a period and a phase of its own, as parameters. */
function otherClockLines(name: string, index: number): string[] {
  const tick = identifier(name);
  const [half, delay] = ['HALF_PERIOD', 'DELAY'].map((stem) => `${stem}_${index + 1}`);
  return [
    `parameter ${half} = ${HALF_PERIOD + 2 + index}, ${delay} = ${index + 1};`,
    `reg ${tick} = 1'b0;`,
    `initial #${delay} forever #${half} ${tick} = !${tick};`,
  ];
}
