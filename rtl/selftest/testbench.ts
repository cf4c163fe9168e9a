import { comment, identifier, indent, instance, moduleText } from '../../gates/formats/verilog-syntax.ts';
import { clockEdge } from '../design/user-module.ts';
import type { SelfTest } from './self-test.ts';
import { selfTestPorts } from './verilog.ts';

/** A testbench that powers the self-test on with every other input unknown, and prints PASS or FAIL. */
export function writeTestbench(selfTest: SelfTest): string {
  const { design, plan, integration, bus } = selfTest;
  const reset = identifier(selfTest.reset.name);
  const clock = selfTest.core.subject.boundary.clock;
  const tick = identifier(clock.name);
  const between = clockEdge({ ...clock, isFalling: !clock.isFalling });
  const level = +!integration.activeLowReset;
  const connections = selfTestPorts(selfTest).map(({ name, direction, width, unpacked }) => {
    const port = identifier(name);
    if ([tick, reset, 'test_done', 'test_pass'].includes(port)) return [port, port] as const;
    const value = name === 'test' ? 1 : bus.inputs.some((net) => net.name === name) ? 0 : 'x';
    return [port, direction === 'input' && !unpacked ? `${width}'b${value}` : ''] as const;
  });
  const run = [
    `@(${between}) ${reset} = 1'b${1 - level};`,
    `repeat (${plan.cycles + 4}) @(${between});`,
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
        `always #5 ${tick} = !${tick};`,
      ],
      instance(identifier(`${design.name}_selftest`), 'dut', connections),
      ['initial begin', ...indent([`@(${clockEdge(clock)});`, ...run]), 'end'],
    ],
  );
  return [
    comment(`Runs the self-test of ${design.name} from an unknown power-on state. Written by Kensa.`),
    ...lines,
  ].join('\n');
}
