import {
  comment,
  declaration,
  identifier,
  moduleText,
  unusedSink,
} from '../../gates/formats/verilog-syntax.ts';
import { range } from '../../support/collections.ts';
import { NamePool } from '../../support/names.ts';
import {
  controllerInputs,
  controllerOutputs,
  dataOutputs,
  type Design,
  elementsOfKind,
  memoryTaps,
  observedWires,
  RESERVED_PORTS,
  signalNames,
} from '../design/design.ts';
import { type Memory, signalName, strobesOf } from '../design/elements.ts';
import { wholeOf } from '../design/wiring.ts';
import { ControllerPrinter } from './controller.ts';
import { DatapathPrinter } from './datapath.ts';
import { memoryDeclarations, memoryDefinition } from './memory.ts';
import { ALLOW_CPP_WORDS, withToolSafeNames } from './safe-names.ts';

export interface Port {
  readonly name: string;
  readonly direction: 'input' | 'output';
  readonly width: number;
}

export function portsOf(design: Design): Port[] {
  const inputs = ['clk', 'rst', ...controllerInputs(design)];
  return [
    ...inputs.map((name): Port => ({ name, direction: 'input', width: 1 })),
    ...controllerOutputs(design).map(({ name }): Port => ({ name, direction: 'output', width: 1 })),
    ...elementsOfKind(design, 'input').map(({ name, width }): Port => ({ name, direction: 'input', width })),
    ...design.outputs.map(({ name, wiring }): Port => ({ name, direction: 'output', width: wiring.length })),
    ...elementsOfKind(design, 'memory').flatMap((memory) =>
      memory.isPort ? memoryPins(design, memory) : [],
    ),
  ];
}

/** As the ports of a module that has the memory outside it. */
export function memoryPins({ controls }: Design, memory: Memory): Port[] {
  return [
    ...memoryTaps(memory).map(({ name, wiring }): Port => ({
      name,
      direction: 'output',
      width: wiring.length,
    })),
    ...strobesOf(memory).map((control): Port => ({
      name: controls[control].name,
      direction: 'output',
      width: 1,
    })),
    { name: signalName(memory), direction: 'input', width: memory.width },
  ];
}

export function innerMemories(design: Design): Memory[] {
  return elementsOfKind(design, 'memory').filter(({ isPort }) => !isPort);
}

/** The design with every memory outside it, as the circuit under test has them. */
export function withMemoriesOutside(design: Design): Design {
  const elements = design.elements.map((element) =>
    element.kind === 'memory' ? { ...element, isPort: true } : element,
  );
  return { ...design, elements };
}

export function portDeclaration({ name, direction, width }: Port, type = 'wire'): string {
  return declaration(`${direction} ${type}`, width, identifier(name));
}

export function namePoolOf(design: Design): NamePool {
  return new NamePool([design.name, ...RESERVED_PORTS, ...signalNames(design)]);
}

/** A design as one Verilog-2005 module. */
export function writeVerilog(given: Design): string {
  const design = withToolSafeNames(given);
  const header = comment(
    `${design.name}: a datapath and its controller, written by Kensa. Reset is synchronous.`,
  );
  return [header, ALLOW_CPP_WORDS, ...moduleLines(design, namePoolOf(design))].join('\n');
}

/** The extra ports of the module under test, in which the status signals do not reach the controller. */
export interface TestAccess {
  readonly module: string;
  /** For each status signal, the input that the controller tests in its place. */
  readonly conditions: readonly string[];
  /** An output that carries the `observedWires`; absent if there are none. */
  readonly observed?: string;
}

export function moduleLines(whole: Design, names: NamePool, access?: TestAccess): string[] {
  const design = access ? withMemoriesOutside(whole) : whole;
  const datapath = new DatapathPrinter(design);
  const tested = [
    ...controllerInputs(design),
    ...(access?.conditions ?? design.status.map(({ name }) => name)),
  ];
  const controller = new ControllerPrinter(design, tested.map(identifier), names);
  const isFlag = (port: Port): boolean => design.controls.some(({ name }) => name === port.name);
  const ports = [...portsOf(design), ...(access ? accessPorts(design, access) : [])];
  const observed = access?.observed ? [{ name: access.observed, wiring: observedWires(design) }] : [];
  const assignments = [...dataOutputs(design), ...design.status, ...observed].map(
    ({ name, wiring }) => `assign ${identifier(name)} = ${datapath.signal(wiring)};`,
  );
  const used = controller.testedConditions();
  const idleConditions = tested.filter((_, index) => !used.has(index)).map(identifier);
  return moduleText(
    identifier(access?.module ?? design.name),
    ports.map((port) => portDeclaration(port, isFlag(port) ? 'reg' : 'wire')),
    [
      controller.declarations(),
      design.elements.flatMap((element) => datapath.declaration(element)),
      innerMemories(design).flatMap((memory) => memoryDeclarations(memory, 'reg')),
      access ? [] : design.status.map(({ name }) => `wire ${identifier(name)};`),
      ['// Datapath', ...assignments],
      ...design.elements.map((element) => datapath.definition(element)),
      ...innerMemories(design).map(memoryDefinition),
      ['// Controller. A control signal is 0 unless a transition sets it.'],
      ...controller.blocks(),
      unusedSink(names.claim('unused'), [
        ...unreadSignals(access ? design : { ...design, probes: [] }, datapath),
        ...idleConditions,
      ]),
    ],
  );
}

function accessPorts(design: Design, { conditions, observed }: TestAccess): Port[] {
  return [
    ...design.status.map(({ name }): Port => ({ name, direction: 'output', width: 1 })),
    ...conditions.map((name): Port => ({ name, direction: 'input', width: 1 })),
    ...(observed
      ? [{ name: observed, direction: 'output', width: observedWires(design).length } as const]
      : []),
  ];
}

function unreadSignals(design: Design, datapath: DatapathPrinter): string[] {
  const read = new Set([
    ...observedWires(design),
    ...design.elements.flatMap((element) => datapath.wiresRead(element)),
  ]);
  return range(design.elements.length)
    .map((element) => wholeOf(element, design.elements[element].width).filter((bit) => !read.has(bit)))
    .filter((wiring) => wiring.length > 0)
    .map((wiring) => datapath.signal(wiring));
}
