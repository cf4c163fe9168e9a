import { fail } from '../../support/diagnostics.ts';
import { and, choose, type WordExpression, input, LOW, type Net, not, or } from '../circuit/circuit.ts';
import { controllerInputs, dataInputs, type Design, resetName } from '../design/design.ts';
import { type VerilogPort, portsOf, withMemoriesOutside } from '../verilog/module.ts';
import { BistController, type Verdict } from './controller.ts';
import type { CoreUnderTest } from './core-under-test.ts';
import { applied, Core } from './core.ts';
import { NetMaker } from './nets.ts';
import { ACTIONS, type Integration, originOf, type SelfTestPlan, siteKey } from './plan.ts';
import { APB_PORTS } from './register-block.ts';
import { stageOf } from './stimulus.ts';

/** A core wired to its BIST controller, as a word-level circuit. Both its Verilog and its gates are made from this. */
export class SelfTest implements Verdict {
  readonly plan: SelfTestPlan;
  readonly integration: Integration;
  readonly signature: bigint;
  readonly core: Core;
  readonly reset: Net;
  readonly test: Net;
  /** The design's own ports, except the clock and the reset. The pins of every RAM count as ports. */
  readonly functional: { readonly inputs: Net[]; readonly outputs: Net[] };
  readonly bus: Verdict['bus'];
  readonly done: Net;
  readonly pass: Net;
  readonly misr: Net;
  /** By the core's ports: what drives each input, and the net that takes each output. */
  readonly coreInputs = new Map<string, WordExpression>();
  readonly coreOutputs = new Map<string, Net>();
  readonly nets: NetMaker;
  readonly controller: BistController;
  /** The synchronous reset: constant 0 if the module's reset is asynchronous. */
  private readonly syncReset: WordExpression;

  /** `signature` is the expected value of the MISR. */
  constructor(subject: CoreUnderTest, plan: SelfTestPlan, integration: Integration = {}, signature = 0n) {
    this.reset = input(subject.boundary.resetPort(integration), 1, originOf('protocol'));
    this.plan = plan;
    this.integration = integration;
    this.signature = signature;
    this.core = new Core(subject, plan, integration);
    if (integration.apb) this.reserveBusPorts();
    this.nets = new NetMaker(this.core.names);
    this.test = input('test', 1, originOf('protocol'));
    this.syncReset = integration.asyncReset ? LOW : this.resetIsActive;
    const request = { reset: this.syncReset, test: this.test, hasBus: !!integration.apb };
    this.controller = new BistController(this.nets, stageOf(subject), plan, request);
    const ports = portsOf(withMemoriesOutside(subject.design), []).slice(1);
    const inputs = ports.filter(({ direction }) => direction === 'input');
    this.functional = {
      inputs: inputs.map(({ name, width }) => input(name, width, originOf('inputMuxes'))),
      outputs: ports.filter(({ direction }) => direction === 'output').map((port) => this.isolated(port)),
    };
    this.driveCore();
    const responses = this.fromCore(this.core.observedPort, this.core.observed.length);
    ({
      done: this.done,
      pass: this.pass,
      misr: this.misr,
      bus: this.bus,
    } = this.controller.judge(responses, signature));
  }

  get design(): Design {
    return this.core.subject.design;
  }

  get inputs(): Net[] {
    return [this.reset, this.test, ...this.functional.inputs, ...this.bus.inputs];
  }

  get outputs(): Net[] {
    return [this.done, this.pass, ...this.functional.outputs, ...this.bus.outputs];
  }

  get resetIsActive(): WordExpression {
    return this.integration.activeLowReset ? not(this.reset) : this.reset;
  }

  private reserveBusPorts(): void {
    for (const name of APB_PORTS) {
      if (this.core.names.claim(name) === name) continue;
      fail(
        `${this.design.name} has a signal named ${name}, as a port of the APB block is`,
        'Rename that signal.',
      );
    }
  }

  private fromCore(port: string, width: number, name = port): Net {
    const net = input(name, width, originOf('compactor'));
    this.coreOutputs.set(port, net);
    return net;
  }

  /** Builds an output port: `done` and the enables of RAMs are low during a test, and data outputs are held on request. */
  private isolated({ name, width }: VerilogPort): Net {
    const { nets } = this;
    const { isolating } = this.controller.sequencer;
    const isFlag = this.core.subject.boundary.enables.has(name);
    const hold = isFlag ? 'zero' : this.integration.holdOutputs;
    if (!hold) return this.fromCore(name, width);
    const inner = this.fromCore(name, width, this.core.names.claim(`${name}_inner`));
    if (hold === 'zero') {
      return nets.port(isFlag ? 'protocol' : 'outputHold', name, and(inner, not(isolating)));
    }
    const held = nets.register('outputHold', `${name}_held`, width);
    const port = nets.port('outputHold', name, choose(isolating, held, inner));
    held.value = and(port, not(this.syncReset));
    return port;
  }

  private driveCore(): void {
    const { nets, core, design, plan, coreInputs } = this;
    const { stimulus, testing } = this.controller;
    const ports = new Map(this.functional.inputs.map((net) => [net.name, net]));
    const reset = or(
      core.subject.boundary.hasOneReset ? this.resetIsActive : LOW,
      stimulus.reset(plan.resets),
    );
    coreInputs.set(resetName(design), nets.wire('protocol', 'circuit_rst', reset));
    dataInputs(design).forEach(({ name }, port) => {
      const pattern = stimulus.data(
        port,
        plan.phases.map((weights) => weights[port]),
      );
      coreInputs.set(
        name,
        nets.wire('inputMuxes', `${name}_applied`, or(and(ports.get(name)!, not(testing)), pattern)),
      );
    });
    const own = controllerInputs(design);
    [...own, ...core.conditions].forEach((port, index) => {
      const name = design.controller.conditions[index];
      const source = index < own.length ? or(ports.get(name)!, testing) : this.fromCore(name, 1);
      coreInputs.set(port, nets.wire('inputMuxes', `${name}_applied`, this.condition(index, source)));
    });
    if (core.asyncReset) coreInputs.set(core.asyncReset, this.reset);
    if (core.flush) coreInputs.set(core.flush.name, stimulus.flushing);
    for (const point of plan.points) {
      const port = core.pointInputs.get(siteKey(point))?.name;
      if (port) coreInputs.set(port, nets.port('controlPoints', port, stimulus.mask(point)));
    }
  }

  private condition(index: number, source: WordExpression): WordExpression {
    const masks = this.controller.stimulus.condition(index, this.plan);
    return ACTIONS.reduce((value, action) => applied(action, value, masks[action]), source);
  }
}
