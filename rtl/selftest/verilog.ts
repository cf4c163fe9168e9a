import {
  comment,
  identifier,
  indent,
  instance,
  moduleText,
  unusedSink,
} from '../../gates/formats/verilog-syntax.ts';
import { concat, type Net, netsBehind, slice } from '../circuit/circuit.ts';
import { expressionText, netDeclaration, netDefinition, unreadBits, wrapped } from '../circuit/print.ts';
import { type Clocking, clockingOf, resetPort, resetText } from '../verilog/clocking.ts';
import { memoryDeclarations, memoryDefinition } from '../verilog/memory.ts';
import {
  innerMemories,
  memoryPins,
  moduleLines,
  type Port,
  portDeclaration,
  portsOf,
} from '../verilog/module.ts';
import { ALLOW_CPP_WORDS } from '../verilog/safe-names.ts';
import type { SelfTest } from './self-test.ts';

const NO_RESET: Clocking = { ports: [], resets: [], events: 'posedge clk' };

/** The design inside its self-test logic, complete in one file. */
export function writeSelfTest(selfTest: SelfTest): string {
  const { design, plan, integration } = selfTest;
  return [
    comment(`${design.name} with a power-on self-test, written by Kensa. ${resetText(integration)}`),
    `// With test low it works as usual. With test high it tests itself for ${plan.cycles} cycles, and then holds`,
    '// test_done and test_pass until the next reset or the next rise of test.',
    ALLOW_CPP_WORDS,
    ...wrapperLines(selfTest),
    '// The circuit under test. Its status signals leave it, and come back as conditions.',
    ...coreLines(selfTest),
  ].join('\n');
}

function portOf({ name, width }: Net, direction: Port['direction']): Port {
  return { name, width, direction };
}

function modulePorts({ design, integration, test, done, pass, bus }: SelfTest): Port[] {
  return [
    ...portsOf(design, [resetPort(integration)]),
    ...[test].map((net) => portOf(net, 'input')),
    ...[done, pass].map((net) => portOf(net, 'output')),
    ...bus.inputs.map((net) => portOf(net, 'input')),
    ...bus.outputs.map((net) => portOf(net, 'output')),
  ];
}

function wrapperLines(selfTest: SelfTest): string[] {
  const { design, core, coreInputs, coreOutputs, integration } = selfTest;
  const roots = [...coreInputs.values(), ...selfTest.outputs];
  const needed = new Set(netsBehind(roots));
  const nets = selfTest.nets.made.filter((net) => needed.has(net));
  const ports = modulePorts(selfTest);
  const pins = innerMemories(design).flatMap((memory) => memoryPins(design, memory));
  const declared = new Set([...ports, ...pins].map(({ name }) => name));
  const isRegister = (port: Port): boolean =>
    nets.some(({ name, kind }) => name === port.name && kind === 'register');
  const clocking = integration.asyncReset ? clockingOf(integration) : NO_RESET;
  const connections = [['clk', undefined] as const, ...coreInputs, ...coreOutputs].map(
    ([port, signal]) => [identifier(port), signal ? expressionText(signal) : port] as const,
  );
  const definitions = nets.flatMap((net, index) => [
    ...(net.note && index > 0 ? [''] : []),
    ...netDefinition(net, clocking),
  ]);
  return moduleText(
    identifier(`${design.name}_selftest`),
    ports.map((port) => portDeclaration(port, isRegister(port) ? 'reg' : 'wire')),
    [
      [...coreOutputs.values(), ...nets].filter(({ name }) => !declared.has(name)).map(netDeclaration),
      ...innerMemories(design).map((memory) => [
        ...memoryDeclarations(memory, 'wire'),
        ...memoryDefinition(memory),
      ]),
      definitions,
      instance(identifier(coreName(selfTest)), selfTest.core.instance, connections),
      unusedSink(
        core.names.copy().claim('unused_bits'),
        unreadBits([...nets, ...selfTest.bus.inputs], roots),
      ),
    ],
  );
}

export function coreName({ design }: SelfTest): string {
  return `${design.name}_core`;
}

export function coreLines(selfTest: SelfTest): string[] {
  const { design, core, integration } = selfTest;
  const wires = netsBehind([...core.replacements.values()])
    .filter(({ kind }) => kind === 'wire')
    .reverse();
  const observed = concat(
    core.observed.map(({ signal, bit }) => slice(core.subject.signals.get(signal)!, bit)),
  );
  const sync = clockingOf({});
  const async = core.asyncReset ? clockingOf(integration, core.asyncReset) : NO_RESET;
  const clocking = {
    ...async,
    ports: [...async.ports, ...sync.ports],
    resets: [...async.resets, ...sync.resets],
  };
  return moduleLines(design, core.names.copy(), clocking, {
    module: coreName(selfTest),
    conditions: core.conditions,
    ports: [
      ...design.status.map(({ name }): Port => ({ name, direction: 'output', width: 1 })),
      ...core.conditions.map((name): Port => ({ name, direction: 'input', width: 1 })),
      ...core.testInputs.map((net) => portOf(net, 'input')),
      { name: core.observedPort, direction: 'output', width: observed.width },
    ],
    readAs: new Map([...core.replacements].map(([signal, { name }]) => [signal, name])),
    declarations: wires.map(netDeclaration),
    definitions: [
      '// Test points',
      ...wires.flatMap((net) => netDefinition(net, NO_RESET)),
      ...wrapped(`assign ${core.observedPort} = ${expressionText(observed)};`),
    ],
  });
}

/** A testbench that powers the self-test on with every other input unknown, and prints PASS or FAIL. */
export function writeTestbench(selfTest: SelfTest): string {
  const { design, plan, integration, bus } = selfTest;
  const reset = resetPort(integration);
  const level = +!integration.activeLowReset;
  const connections = modulePorts(selfTest).map(({ name, direction, width }) => {
    if (['clk', reset, 'test_done', 'test_pass'].includes(name)) return [name, name] as const;
    const value = name === 'test' ? 1 : bus.inputs.some((net) => net.name === name) ? 0 : 'x';
    return [identifier(name), direction === 'input' ? `${width}'b${value}` : ''] as const;
  });
  const run = [
    `@(negedge clk) ${reset} = 1'b${1 - level};`,
    `repeat (${plan.cycles + 4}) @(negedge clk);`,
    'if (test_done === 1\'b1 && test_pass === 1\'b1) $display("PASS");',
    'else $display("FAIL");',
    '$finish;',
  ];
  const lines = moduleText(
    identifier(`${design.name}_tb`),
    [],
    [
      [
        "reg clk = 1'b0;",
        `reg ${reset} = 1'b${level};`,
        'wire test_done, test_pass;',
        'always #5 clk = !clk;',
      ],
      instance(identifier(`${design.name}_selftest`), 'dut', connections),
      ['initial begin', ...indent(['@(posedge clk);', ...run]), 'end'],
    ],
  );
  return [
    comment(`Runs the self-test of ${design.name} from an unknown power-on state. Written by Kensa.`),
    ...lines,
  ].join('\n');
}
