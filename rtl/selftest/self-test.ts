import { groupBy, range } from '../../support/collections.ts';
import { fail } from '../../support/diagnostics.ts';
import {
  and,
  choose,
  concat,
  constant,
  type WordExpression,
  HIGH,
  input,
  LOW,
  type Net,
  not,
  or,
  slice,
  xor,
} from '../circuit/circuit.ts';
import { controllerInputs, dataInputs, type Design, resetName } from '../design/design.ts';
import { plainName } from '../design/user-module.ts';
import { type VerilogPort, portsOf, withMemoriesOutside } from '../verilog/module.ts';
import type { Response } from './analyser.ts';
import { BistController, type DomainTest, type Verdict } from './controller.ts';
import type { CoreUnderTest, DomainOf } from './core-under-test.ts';
import { applied, Core, probeKey } from './core.ts';
import { parseHolds } from './holds.ts';
import { NetMaker } from './nets.ts';
import { ACTIONS, type Integration, originOf, type SelfTestPlan, siteKey } from './plan.ts';
import { APB_PORTS, APB_PREFIX } from './register-block.ts';
import { stageOf } from './stimulus.ts';

export const SCAN_MODE = 'scan_mode';

/** A core wired to its BIST controller, as a word-level circuit. Both its Verilog and its gates are made from this. */
export class SelfTest implements Verdict {
  readonly plan: SelfTestPlan;
  readonly integration: Integration;
  readonly signature: bigint;
  readonly core: Core;
  readonly reset: Net;
  readonly test: Net;
  readonly scanMode?: Net;
  /** The design's own ports, except the clock and the reset. The pins of every RAM count as ports. */
  readonly functional: { readonly inputs: Net[]; readonly outputs: Net[] };
  readonly bus: Verdict['bus'];
  readonly done: Net;
  readonly pass: Net;
  readonly misrs: Verdict['misrs'];
  /** By the core's ports: what drives each input, and the net that takes each output. */
  readonly coreInputs = new Map<string, WordExpression>();
  readonly coreOutputs = new Map<string, Net>();
  readonly nets: NetMaker;
  readonly controller: BistController;
  /** For each clock domain, the reset that the test gives it. */
  readonly testResets: readonly WordExpression[];
  readonly domainOf: DomainOf;
  /** The synchronous reset: constant 0 if the module's reset is asynchronous. */
  private readonly syncReset: WordExpression;

  /**
   * `signature` is the expected value of the MISRs. Without `domainOf` all of the core counts as one clock domain. No path
   * crosses domains during a test, so the core then gets the same patterns and gives the same responses.
   */
  constructor(
    subject: CoreUnderTest,
    plan: SelfTestPlan,
    integration: Integration = {},
    signature = 0n,
    domainOf?: DomainOf,
  ) {
    this.reset = input(subject.boundary.resetPort(integration), 1, originOf('protocol'));
    this.plan = plan;
    this.integration = integration;
    this.signature = signature;
    this.domainOf = domainOf ?? (() => 0);
    this.core = new Core(subject, plan, integration);
    this.test = input('test', 1, originOf('protocol'));
    this.scanMode = integration.scanMode
      ? input(this.reserve(SCAN_MODE), 1, originOf('protocol'))
      : undefined;
    this.syncReset = integration.asyncReset ? LOW : this.resetIsActive;
    const clocks = subject.boundary.clocks.slice(0, domainOf ? undefined : 1);
    const request = {
      reset: this.syncReset,
      test: this.test,
      busPrefix: integration.apb ? this.reserveBusPorts() : undefined,
      domains: clocks.map(({ name, isFalling }) => plainName(name) + (isFalling ? '_falling' : '')),
    };
    this.nets = new NetMaker(this.core.names);
    this.controller = new BistController(this.nets, stageOf(subject), plan, request);
    this.testResets = this.controller.domains.map(({ nets, stimulus }) =>
      nets.wire('protocol', 'test_reset', stimulus.reset(plan.resets)),
    );
    const ports = portsOf(withMemoriesOutside(subject.design), []).slice(1);
    const inputs = ports.filter(({ direction }) => direction === 'input');
    this.functional = {
      inputs: inputs.map(({ name, width }) => input(name, width, originOf('inputMuxes'))),
      outputs: this.outputPorts(ports.filter(({ direction }) => direction === 'output')),
    };
    this.driveCore();
    const verdict = this.controller.judge(this.responses(), signature);
    ({ done: this.done, pass: this.pass, misrs: this.misrs, bus: this.bus } = verdict);
  }

  get design(): Design {
    return this.core.subject.design;
  }

  /** The inputs that are low both in use and during the test. */
  get quietInputs(): Net[] {
    return [...this.bus.inputs, ...(this.scanMode ? [this.scanMode] : [])];
  }

  get inputs(): Net[] {
    return [this.reset, this.test, ...this.functional.inputs, ...this.quietInputs];
  }

  get outputs(): Net[] {
    return [this.done, this.pass, ...this.functional.outputs, ...this.bus.outputs];
  }

  get resetIsActive(): WordExpression {
    return this.integration.activeLowReset ? not(this.reset) : this.reset;
  }

  /** The test logic of the domain that a bit of a signal lies in. */
  testAt(signal: string, bit = 0): DomainTest {
    return this.controller.domains[this.domainOf(signal, bit)];
  }

  private reserve(port: string): string {
    if (this.core.names.claim(port) === port) return port;
    return fail(
      `${this.design.name} has a signal named ${port}, as a port of the test is`,
      'Rename that signal.',
    );
  }

  /** Returns the prefix of the ports. */
  private reserveBusPorts(): string {
    const trial = this.core.names.copy();
    const prefix = APB_PORTS.every((name) => trial.claim(name) === name) ? '' : APB_PREFIX;
    for (const name of APB_PORTS) this.reserve(prefix + name);
    return prefix;
  }

  private fromCore(port: string, width: number, name = port): Net {
    const net = input(name, width, originOf('compactor'));
    this.coreOutputs.set(port, net);
    return net;
  }

  /** The observed bits of each domain. */
  private responses(): Response[][] {
    const { observed, observedPort } = this.core;
    const word = this.fromCore(observedPort, observed.length);
    const late = new Set(this.plan.lateBits?.map(probeKey));
    const byDomain = groupBy(observed.entries(), ([, { signal, bit }]) => this.domainOf(signal, bit));
    return this.controller.domains.map((_, domain) =>
      (byDomain.get(domain) ?? []).map(([place, probe]) => ({
        bit: slice(word, place),
        isLate: late.has(probeKey(probe)),
      })),
    );
  }

  /** `done` and the enables of RAMs are low during a test, and data outputs are held on request. */
  private outputPorts(ports: readonly VerilogPort[]): Net[] {
    const { clocks, enables, unheld, valueAfterReset } = this.core.subject.boundary;
    const { holdOutputs, hold = [] } = this.integration;
    const given = parseHolds(
      hold,
      ports.filter(({ name }) => !enables.has(name)),
    );
    if (holdOutputs === 'last' && clocks.length > 1) {
      fail('outputs of several clocks cannot be held at their last values', 'Give --hold-outputs reset.');
    }
    return ports.map((port) => {
      const { name, width } = port;
      if (enables.has(name)) return this.heldAt(port, 0n, 'protocol');
      if (given.has(name)) return this.heldAt(port, given.get(name)!);
      if (!holdOutputs || unheld?.has(name)) return this.fromCore(name, width);
      if (holdOutputs === 'last') return this.heldAtLast(port, valueAfterReset(name));
      return this.heldAt(port, holdOutputs === 'zero' ? 0n : valueAfterReset(name));
    });
  }

  private innerOutput({ name, width }: VerilogPort): Net {
    return this.fromCore(name, width, this.core.names.claim(`${name}_inner`));
  }

  private heldAt(port: VerilogPort, value: bigint, part: 'protocol' | 'outputHold' = 'outputHold'): Net {
    const [{ isolating }] = this.controller.domains;
    const cleared = and(this.innerOutput(port), not(isolating));
    return this.nets.port(part, port.name, or(cleared, and(constant(value, port.width), isolating)));
  }

  /** The register holds the difference from the value after reset, so that reset clears it. */
  private heldAtLast(port: VerilogPort, afterReset: bigint): Net {
    const [{ isolating }] = this.controller.domains;
    const base = constant(afterReset, port.width);
    const held = this.nets.register('outputHold', `${port.name}_held`, port.width);
    const net = this.nets.port(
      'outputHold',
      port.name,
      choose(isolating, xor(held, base), this.innerOutput(port)),
    );
    held.value = and(xor(net, base), not(this.syncReset));
    return net;
  }

  private driveCore(): void {
    const { nets, core, design, plan, coreInputs } = this;
    const [{ stimulus, testing }] = this.controller.domains;
    const ports = new Map(this.functional.inputs.map((net) => [net.name, net]));
    coreInputs.set(resetName(design), nets.wire('protocol', 'circuit_rst', this.coreReset()));
    dataInputs(design).forEach(({ name }, port) => {
      const value = core.shutInputs.includes(name)
        ? ports.get(name)!
        : this.dataInput(ports.get(name)!, port);
      coreInputs.set(name, nets.wire('inputMuxes', `${name}_applied`, value));
    });
    const own = controllerInputs(design);
    [...own, ...core.conditions].forEach((port, index) => {
      const name = design.controller.conditions[index];
      const source = index < own.length ? or(ports.get(name)!, testing) : this.fromCore(name, 1);
      const masks = stimulus.condition(index, plan);
      const value = ACTIONS.reduce((word, action) => applied(action, word, masks[action]), source);
      coreInputs.set(port, nets.wire('inputMuxes', `${name}_applied`, value));
    });
    if (core.asyncReset) coreInputs.set(core.asyncReset, this.reset);
    if (core.shut) coreInputs.set(core.shut.name, testing);
    if (core.flush) coreInputs.set(core.flush.name, stimulus.flushing);
    for (const point of plan.points) {
      const port = core.pointInputs.get(siteKey(point))?.name;
      const mask = this.testAt(point.signal, point.low).stimulus.mask(point);
      if (port) coreInputs.set(port, nets.port('controlPoints', port, mask));
    }
  }

  /** In scan mode, only the port gives an asynchronous reset. */
  private coreReset(): WordExpression {
    const { subject } = this.core;
    const scanning = stageOf(subject).hasAsyncReset ? (this.scanMode ?? LOW) : LOW;
    const port = subject.boundary.hasOneReset ? this.resetIsActive : LOW;
    return or(port, and(this.testResets[0], not(scanning)));
  }

  /** During the test, each bit of a data input gets the patterns of the domain that reads it. */
  private dataInput(net: Net, port: number): WordExpression {
    const weights = this.plan.phases.map((own) => own[port]);
    const isSynchronised = this.core.subject.boundary.synchronised?.includes(net.name);
    const domains = range(net.width).map((bit) => this.testAt(net.name, bit));
    const starts = range(net.width).filter((bit) => domains[bit] !== domains[bit - 1]);
    return concat(
      starts.map((low, index) => {
        const width = (starts[index + 1] ?? net.width) - low;
        const { testing, sequencer, stimulus } = domains[low];
        const isShut = and(testing, isSynchronised ? not(sequencer.done) : HIGH);
        return or(and(slice(net, low, width), not(isShut)), stimulus.data(port, weights, low, width));
      }),
    );
  }
}
