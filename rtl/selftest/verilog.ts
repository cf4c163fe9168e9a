import {
  comment,
  concatenation,
  declaration,
  identifier,
  indent,
  instance,
  moduleText,
  unusedSink,
} from '../../gates/formats/verilog-syntax.ts';
import { bitsFor } from '../../support/bits.ts';
import { groupBy, range } from '../../support/collections.ts';
import type { NamePool } from '../../support/names.ts';
import { controllerInputs, dataInputs, type Design, observedWires, ramStrobes } from '../design/design.ts';
import { constantText } from '../design/signal-text.ts';
import { memoryDeclarations, memoryDefinition } from '../verilog/memory.ts';
import {
  innerMemories,
  moduleLines,
  namePoolOf,
  type Port,
  portDeclaration,
  portsOf,
  type TestAccess,
  withMemoriesOutside,
} from '../verilog/module.ts';
import { ALLOW_CPP_WORDS, withToolSafeNames } from '../verilog/safe-names.ts';
import type { Lfsr } from './lfsr.ts';
import { type SelfTest, type Weight, WEIGHT_GATES } from './plan.ts';

const LOCALS = [
  'lfsr',
  'misr',
  'step',
  'replay',
  'rom',
  'rests',
  'gate',
  'response',
  'circuit',
  'SIGNATURE',
] as const;

const TEST_PORTS: Port[] = [
  { name: 'test', direction: 'input', width: 1 },
  { name: 'test_done', direction: 'output', width: 1 },
  { name: 'test_pass', direction: 'output', width: 1 },
];

export function testAccessOf(design: Design, names: NamePool): TestAccess {
  return {
    module: `${design.name}_core`,
    conditions: design.status.map(({ name }) => names.claim(`${name}_condition`)),
    observed: observedWires(design).length > 0 ? names.claim('observed') : undefined,
  };
}

/** The design inside its self-test logic, complete in one file. */
export function writeSelfTest(given: SelfTest, signature: bigint): string {
  const selfTest = { ...given, design: withToolSafeNames(given.design) };
  const { design, plan } = selfTest;
  const names = namePoolOf(design);
  const access = testAccessOf(design, names);
  return [
    comment(`${design.name} with a power-on self-test, written by Kensa.`),
    `// With test low it works as usual. With test high it tests itself after rst, for ${plan.cycles} cycles,`,
    '// and then holds test_done and test_pass until the next rst.',
    ALLOW_CPP_WORDS,
    ...new WrapperPrinter(selfTest, access, names).lines(signature),
    '// The circuit under test. Its status signals leave it, and come back as conditions.',
    ...moduleLines(design, names, access),
  ].join('\n');
}

class WrapperPrinter {
  private readonly selfTest: SelfTest;
  private readonly access: TestAccess;
  private readonly names: NamePool;
  private readonly local: Record<(typeof LOCALS)[number], string>;
  private readonly patterns = new Map<string, string>();

  constructor(selfTest: SelfTest, access: TestAccess, names: NamePool) {
    this.selfTest = selfTest;
    this.access = access;
    this.names = names;
    this.local = Object.fromEntries(
      LOCALS.map((name) => [name, names.claim(name)]),
    ) as WrapperPrinter['local'];
  }

  lines(signature: bigint): string[] {
    const { design } = this.selfTest;
    const isResult = (port: Port): boolean => port.direction === 'output' && TEST_PORTS.includes(port);
    const ports = [...portsOf(design), ...TEST_PORTS].map((port) =>
      portDeclaration(port, isResult(port) ? 'reg' : 'wire'),
    );
    const inputs = dataInputs(design);
    return moduleText(identifier(`${design.name}_selftest`), ports, [
      ...innerMemories(design).map((memory) => [
        ...memoryDeclarations(memory, 'wire'),
        ...memoryDefinition(memory),
      ]),
      this.counters(),
      this.rom(),
      inputs.length > 0 ? this.generator() : [],
      ...inputs.map(({ name, width }, port) => this.pattern(name, width, port)),
      this.circuit(),
      this.signatureRegister(),
      this.comparison(signature),
    ]);
  }

  private counters(): string[] {
    const { rom, replayWidth, plan } = this.selfTest;
    const { step, replay, rests } = this.local;
    const address = (value: number): string => constantText(value, rom.addressWidth);
    return [
      '// The place in the status sequence, and how often it has been replayed.',
      `wire ${rests} = rst || !test || test_done;`,
      `${declaration('reg', rom.addressWidth, step)};`,
      `${declaration('reg', replayWidth, replay)};`,
      'always @(posedge clk)',
      `  if (${rests}) {${replay}, ${step}} <= ${constantText(0, replayWidth + rom.addressWidth)};`,
      `  else if (${step} != ${address(plan.pass.length - 1)}) ${step} <= ${step} + ${address(1)};`,
      `  else {${replay}, ${step}} <= {${replay} + ${constantText(1, replayWidth)}, ${address(0)}};`,
    ];
  }

  private rom(): string[] {
    const { rom, design } = this.selfTest;
    const name = this.local.rom;
    const width = rom.columns.length;
    const words = [...groupBy(range(rom.words.length), (address) => rom.words[address].join(''))];
    const items = words
      .sort(([, a], [, b]) => a.length - b.length)
      .flatMap(([word, addresses], index) => {
        const labels =
          index === words.length - 1
            ? ['default']
            : addresses.map((address) => constantText(address, rom.addressWidth));
        const rows = range(Math.ceil(labels.length / 10)).map((row) =>
          labels.slice(10 * row, 10 * row + 10).join(', '),
        );
        return rows.map((row, i) =>
          i < rows.length - 1 ? `${row},` : `${row}: ${name} = ${width}'b${word};`,
        );
      });
    return [
      `// The status sequence: {${['reset', ...design.controller.conditions].join(', ')}}.`,
      `reg [${width - 1}:0] ${name};`,
      'always @*',
      ...indent([`case (${this.local.step})`, ...indent(items), 'endcase']),
    ];
  }

  private generator(): string[] {
    const { source, firstState, plan } = this.selfTest;
    const { lfsr, rests, gate } = this.local;
    const gates = source.gates.map((stages) => stages.map((stage) => `${lfsr}[${stage}]`).join(' & '));
    const used = new Set(
      source.bits.flatMap((bit) =>
        plan.phases.some((weights) => weights[bit.port] !== 'even') ? bit.gate : [],
      ),
    );
    const spare = range(WEIGHT_GATES).flatMap((index) => (used.has(index) ? [] : `${gate}[${index}]`));
    const weighting = [
      '// In a weighted phase, a bit is random only while its gate is high: one cycle in eight.',
      ...concatenation(`wire [${WEIGHT_GATES - 1}:0] ${gate} =`, gates, 2),
      ...unusedSink(this.names.claim('unused_gates'), spare),
    ];
    return [
      `// One LFSR, ${polynomialText(source.lfsr)}, feeds every input through a phase shifter.`,
      `${declaration('reg', source.lfsr.width, lfsr)};`,
      'always @(posedge clk)',
      `  ${lfsr} <= ${rests} ? ${hex(firstState, source.lfsr.width)} : ${shiftText(source.lfsr, lfsr)};`,
      ...(used.size > 0 ? weighting : []),
    ];
  }

  private pattern(input: string, width: number, port: number): string[] {
    const { source, plan } = this.selfTest;
    const bits = source.bits.filter((bit) => bit.port === port);
    const random = this.names.claim(`${input}_random`);
    const channels = bits.map(({ channel }) =>
      channel.map((stage) => `${this.local.lfsr}[${stage}]`).join(' ^ '),
    );
    const lines = concatenation(`${declaration('wire', width, random)} =`, channels, 3);
    this.patterns.set(input, random);
    if (plan.phases.every((weights) => weights[port] === 'even')) return lines;
    const [open, weighted] = ['open', 'weighted'].map((suffix) => this.names.claim(`${input}_${suffix}`));
    const [even, high] = (['even', 'high'] as const).map(
      (weight) => `{${width}{${this.inPhases(port, weight)}}}`,
    );
    this.patterns.set(input, weighted);
    return [
      ...lines,
      `// Phase by phase: ${plan.phases.map((weights) => weights[port]).join(', ')}.`,
      ...concatenation(
        `${declaration('wire', width, open)} =`,
        bits.map(({ gate }) => `${this.local.gate}[${gate}]`),
        WEIGHT_GATES,
      ),
      `${declaration('wire', width, weighted)} =`,
      `  ${random} & (${open} | ${even}) |`,
      `  ~${open} & ${high};`,
    ];
  }

  private inPhases(port: number, weight: Weight): string {
    const { phases } = this.selfTest.plan;
    const width = bitsFor(phases.length);
    const phase =
      width < this.selfTest.replayWidth ? `${this.local.replay}[${width - 1}:0]` : this.local.replay;
    const tests = phases.flatMap((weights, index) =>
      weights[port] === weight ? `${phase} == ${constantText(index, width)}` : [],
    );
    return tests.length === 0 || tests.length === phases.length
      ? `1'b${+(tests.length > 0)}`
      : tests.join(' || ');
  }

  private circuit(): string[] {
    const { design, rom, compactor } = this.selfTest;
    const { response } = this.local;
    const column = (index: number): string => `${this.local.rom}[${rom.columns.length - 1 - index}]`;
    const drivers = new Map([
      ...this.patterns,
      ...design.controller.conditions.map((name, i) => [name, column(1 + i)] as const),
    ]);
    const driven = (name: string): string =>
      (drivers.has(name) ? `test ? ${drivers.get(name)} : ` : '') + identifier(name);
    const reset = `rst || test && (${column(0)} || test_done)`;
    const observed = observedWires(design).length;
    const flags = design.controls.filter(({ isOutput }) => isOutput);
    // A test must not disturb a RAM, so its enables reach only the compactor then.
    const strobes = new Map(
      ramStrobes(design)
        .map((control) => design.controls[control].name)
        .map((name) => [name, this.names.claim(`${name}_request`)]),
    );
    return [
      ...[...strobes].flatMap(([name, request]) => [
        `wire ${request};`,
        `assign ${name} = ${request} && !test;`,
      ]),
      ...design.status.map(({ name }) => `wire ${identifier(name)};`),
      `wire [${compactor.flat().length - 1}:0] ${response};`,
      ...flags.map(
        ({ name }, index) =>
          `assign ${response}[${observed + index}] = ${strobes.get(name) ?? identifier(name)};`,
      ),
      ...instance(identifier(this.access.module), this.local.circuit, [
        ...portsOf(withMemoriesOutside(design)).map(
          ({ name }) =>
            [identifier(name), name === 'rst' ? reset : (strobes.get(name) ?? driven(name))] as const,
        ),
        ...design.status.map(({ name }) => [identifier(name), identifier(name)] as const),
        ...this.access.conditions.map(
          (port, i) =>
            [port, driven(design.controller.conditions[controllerInputs(design).length + i])] as const,
        ),
        ...(this.access.observed ? [[this.access.observed, `${response}[${observed - 1}:0]`] as const] : []),
      ]),
    ];
  }

  private signatureRegister(): string[] {
    const { misr, compactor } = this.selfTest;
    const { rests, response, misr: name } = this.local;
    const compacted = this.names.claim('compacted');
    const sums = compactor.map(
      (members) => members.map((index) => `${response}[${index}]`).join(' ^ ') || "1'b0",
    );
    return [
      `// The responses are XORed down to ${misr.width} bits, and summed in a MISR, ${polynomialText(misr)}.`,
      ...concatenation(
        `${declaration('wire', misr.width, compacted)} =`,
        sums,
        compactor[0].length > 2 ? 1 : 2,
      ),
      `${declaration('reg', misr.width, name)};`,
      'always @(posedge clk)',
      `  ${name} <= ${rests} ? ${constantText(0, misr.width)} : ${shiftText(misr, name)} ^ ${compacted};`,
    ];
  }

  private comparison(signature: bigint): string[] {
    const { plan, rom, replayWidth, misr } = this.selfTest;
    const { step, replay, rests, SIGNATURE } = this.local;
    const replays = constantText(Math.floor(plan.cycles / plan.pass.length), replayWidth);
    const steps = constantText(plan.cycles % plan.pass.length, rom.addressWidth);
    return [
      `${declaration('localparam', misr.width, SIGNATURE)} = ${hex(signature, misr.width)};`,
      'always @(posedge clk)',
      "  if (rst) {test_done, test_pass} <= 2'b00;",
      `  else if (!${rests} && ${replay} == ${replays} && ${step} == ${steps})`,
      `    {test_done, test_pass} <= {1'b1, ${this.local.misr} == ${SIGNATURE}};`,
    ];
  }
}

function hex(value: number | bigint, width: number): string {
  return `${width}'h${value.toString(16).padStart(width / 4, '0')}`;
}

function shiftText({ width, taps }: Lfsr, name: string): string {
  return `{${name}[${width - 2}:0], 1'b0} ^ ({${width}{${name}[${width - 1}]}} & ${hex(taps, width)})`;
}

function polynomialText({ width, taps }: Lfsr): string {
  const powers = [
    width,
    ...range(width)
      .filter((power) => (taps >>> power) & 1)
      .reverse(),
  ];
  return powers.map((power) => (power > 1 ? `x^${power}` : ['1', 'x'][power])).join(' + ');
}

/** A testbench that powers the self-test on with every other input unknown, and prints PASS or FAIL. */
export function writeTestbench({ design, plan }: SelfTest): string {
  const idle = portsOf(withToolSafeNames(design)).filter(({ name }) => name !== 'clk' && name !== 'rst');
  const connections = [
    ...['clk', 'rst', 'test_done', 'test_pass'].map((name) => [name, name] as const),
    ['test', "1'b1"] as const,
    ...idle.map(
      ({ name, direction, width }) => [identifier(name), direction === 'input' ? `${width}'bx` : ''] as const,
    ),
  ];
  const run = [
    "@(negedge clk) rst = 1'b0;",
    `repeat (${plan.cycles + 4}) @(negedge clk);`,
    'if (test_done === 1\'b1 && test_pass === 1\'b1) $display("PASS");',
    'else $display("FAIL");',
    '$finish;',
  ];
  const lines = moduleText(
    identifier(`${design.name}_tb`),
    [],
    [
      ["reg clk = 1'b0;", "reg rst = 1'b1;", 'wire test_done, test_pass;', 'always #5 clk = !clk;'],
      instance(identifier(`${design.name}_selftest`), 'dut', connections),
      ['initial begin', ...indent(['@(posedge clk);', ...run]), 'end'],
    ],
  );
  return [
    comment(`Runs the self-test of ${design.name} from an unknown power-on state. Written by Kensa.`),
    ...lines,
  ].join('\n');
}
